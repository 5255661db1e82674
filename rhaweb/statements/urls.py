from django.urls import path

from rhaweb.statements import api, archive_views, views

urlpatterns = [
    path("statements/", views.statement_list, name="statement-list"),
    path("statements/add/", views.statement_add, name="statement-add"),
    path("statements/import/", archive_views.archive_upload, name="archive-upload"),
    path("statements/import/<int:pk>/", archive_views.archive_preview, name="archive-preview"),
    path("statements/import/<int:pk>/returned.csv", archive_views.archive_returned, name="archive-returned"),
    path("statements/<int:pk>/", views.statement_page, name="statement"),
    path("statements/<int:pk>/correct/", views.statement_revise, name="statement-correct"),
    path("statements/<int:pk>/exclusion/", views.exclusion, name="statement-exclusion"),
    path("statements/<int:pk>/file/", views.document, name="statement-file"),
]

resources = {"statements": api.Statements}
