"""Each app adds its pages as `urls.urlpatterns` and its REST resources as `urls.resources`."""

from importlib import import_module

from django.conf import settings
from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import DefaultRouter

from rhaweb.core.api.errors import no_such_route, server_error

apps = [import_module(f"{name}.urls") for name in settings.APPS]

router = DefaultRouter()
router.include_format_suffixes = False
for app in apps:
    for prefix, viewset in app.resources.items():
        router.register(prefix, viewset, basename=f"api-{prefix}")

handler500 = server_error
api_docs = SpectacularSwaggerSplitView.as_view(url_name="api-schema", template_name="core/api_docs.html")

urlpatterns = [
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/v1/docs/", api_docs, name="api-docs"),
    path("api/v1/", include(router.urls)),
    re_path(r"^api/[\s\S]*/$", no_such_route),
    *(path("", include(app)) for app in apps),
]
