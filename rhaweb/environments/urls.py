from django.urls import path

from rhaweb.environments import views
from rhaweb.environments.api import DoseCurves, Environments, FluenceCurves

urlpatterns = [
    path("dose-curves/<int:pk>/", views.curve_page, name="dosecurve"),
    path("dose-curves/<int:pk>/file/", views.curve_file, name="dosecurve-file"),
    path("fluence-curves/<int:pk>/", views.fluence_curve_page, name="fluencecurve"),
    path("fluence-curves/<int:pk>/file/", views.fluence_curve_file, name="fluencecurve-file"),
    path("environments/", views.environment_list, name="environment-list"),
    path("environments/upload/", views.environment_add, name="environment-add"),
    path("environments/<int:pk>/", views.environment_page, name="environment"),
    path("environments/<int:pk>/edit/", views.environment_edit, name="environment-edit"),
    path("environments/<int:pk>/files/<int:file_id>/", views.environment_file, name="environment-file"),
]

resources = {"dose-curves": DoseCurves, "fluence-curves": FluenceCurves, "environments": Environments}
