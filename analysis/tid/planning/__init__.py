"""Planning the test of a flight lot."""
