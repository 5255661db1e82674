from django.urls import path

from rhaweb.catalog import api, forms, repair_views, views
from rhaweb.catalog.models import Lot, Manufacturer, Part, Process

urlpatterns = [
    path("manufacturers/", views.manufacturer_list, name="manufacturer-list"),
    path("manufacturers/add/", views.add, {"form_class": forms.ManufacturerForm}, name="manufacturer-add"),
    path("manufacturers/<int:pk>/", views.detail, {"model": Manufacturer}, name="manufacturer"),
    path(
        "manufacturers/<int:pk>/edit/", views.edit, {"form_class": forms.ManufacturerForm}, name="manufacturer-edit"
    ),
    path("processes/", views.process_list, name="process-list"),
    path("processes/add/", views.add, {"form_class": forms.ProcessForm}, name="process-add"),
    path("processes/<int:pk>/", views.detail, {"model": Process}, name="process"),
    path("processes/<int:pk>/edit/", views.edit, {"form_class": forms.ProcessForm}, name="process-edit"),
    path("parts/", views.part_list, name="part-list"),
    path("parts/compare/", views.compare, name="part-compare"),
    path("parts/add/", views.add, {"form_class": forms.PartForm}, name="part-add"),
    path("parts/<int:pk>/", views.detail, {"model": Part}, name="part"),
    path("parts/<int:pk>/edit/", views.edit, {"form_class": forms.PartForm}, name="part-edit"),
    path("parts/<int:pk>/criterion/", views.part_criterion, name="part-criterion"),
    path(
        "parts/<int:part_id>/parameters/add/", views.add, {"form_class": forms.ParameterForm}, name="parameter-add"
    ),
    path("parameters/<int:pk>/edit/", views.edit, {"form_class": forms.ParameterForm}, name="parameter-edit"),
    path("lots/", views.lot_list, name="lot-list"),
    path("parts/<int:part_id>/lots/add/", views.add, {"form_class": forms.LotForm}, name="lot-add"),
    path("lots/<int:pk>/", views.detail, {"model": Lot}, name="lot"),
    path("lots/<int:pk>/edit/", views.edit, {"form_class": forms.LotForm}, name="lot-edit"),
    path("lots/<int:pk>/exclusion/", views.lot_exclusion, name="lot-exclusion"),
    path("manufacturers/<int:pk>/merge/", repair_views.merge, {"model": Manufacturer}, name="manufacturer-merge"),
    path("parts/<int:pk>/merge/", repair_views.merge, {"model": Part}, name="part-merge"),
    path("lots/<int:pk>/merge/", repair_views.merge, {"model": Lot}, name="lot-merge"),
    path("processes/<int:pk>/delete/", repair_views.delete, {"model": Process}, name="process-delete"),
    path("parts/<int:pk>/delete/", repair_views.delete, {"model": Part}, name="part-delete"),
    path("lots/<int:pk>/delete/", repair_views.delete, {"model": Lot}, name="lot-delete"),
    path("aliases/<int:pk>/forget/", repair_views.forget, name="alias-forget"),
]

resources = {
    "manufacturers": api.Manufacturers,
    "processes": api.Processes,
    "parts": api.Parts,
    "parameters": api.Parameters,
    "lots": api.Lots,
    "aliases": api.Aliases,
}
