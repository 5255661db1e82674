from django.urls import path

from rhaweb.analyses import api, views
from rhaweb.analyses.flags.api import Flags
from rhaweb.analyses.flags.views import flag_list, flag_page

urlpatterns = [
    path("analyses/start/<slug:kind>/<int:pk>/", views.start, name="run-start"),
    path("analyses/", views.run_list, name="run-list"),
    path("analyses/<int:pk>/", views.run_page, name="run"),
    path("analyses/<int:pk>/progress/", views.progress, name="run-progress"),
    path("analyses/<int:pk>/repeat/", views.repeat, name="run-repeat"),
    path("analyses/<int:pk>/result/", views.result_file, name="run-result"),
    path("parts/<int:pk>/plan/", views.part_plan, name="part-plan"),
    path("flags/", flag_list, name="flag-list"),
    path("flags/<int:pk>/", flag_page, name="flag"),
]

resources = {"analyses": api.Runs, "flags": Flags}
