"""Settings, all from the environment. docs/operations.md lists the variables."""

import json
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from rhaweb import __version__
from rhaweb.paths import ASSETS, data_dir, stored_secret_key

django_stubs_ext.monkeypatch()
env = environ.Env()

DATA_DIR = data_dir()
SECRET_KEY = env.str("RHAWEB_SECRET_KEY", "") or stored_secret_key(DATA_DIR)
DEBUG = env.bool("RHAWEB_DEBUG", False)
REDIS_URL = env.str("REDIS_URL", "")

PUBLIC_URL = env.str("RHAWEB_PUBLIC_URL", "").rstrip("/")
BEHIND_TLS = PUBLIC_URL.startswith("https://")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("RHAWEB_ALLOWED_HOSTS", default=[])]
if PUBLIC_URL:
    ALLOWED_HOSTS.append(urlsplit(PUBLIC_URL).hostname)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = BEHIND_TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = BEHIND_TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if BEHIND_TLS else 0
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        # Plotly and the API's docs style their own elements, and draw icons and exports from data in memory.
        "style-src": ["'self'", "'unsafe-inline'"],
        "img-src": ["'self'", "data:", "blob:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
    }
}

# In import order: each may use only those before it.
APPS = [
    "rhaweb.core",
    "rhaweb.catalog",
    "rhaweb.reports",
    "rhaweb.statements",
    "rhaweb.environments",
    "rhaweb.analyses",
    "rhaweb.projects",
    "rhaweb.circuits",
]
INSTALLED_APPS = [
    *APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "rhaweb.core.middleware.RefusalMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "rhaweb.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["rhaweb.core.templatetags.rhaweb"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]

if env.str("DATABASE_URL", ""):
    # A new connection adds about half to a page's time.
    DATABASES = {"default": env.db("DATABASE_URL") | {"CONN_MAX_AGE": 3600, "CONN_HEALTH_CHECKS": True}}
else:
    DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "rhaweb.sqlite3"}}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A transaction that starts as a reader cannot wait for the write lock, so all start as writers.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

if REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "rhaweb.core.caching.ForgivingRedisCache",
            "LOCATION": REDIS_URL,
            "OPTIONS": {"serializer": json, "socket_connect_timeout": 1, "socket_timeout": 1},
        }
    }

AUTH_USER_MODEL = "core.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "core/locked_out.html"
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
OIDC_ISSUER = env.str("RHAWEB_OIDC_ISSUER", "").rstrip("/")
OIDC_CLIENT_ID = env.str("RHAWEB_OIDC_CLIENT_ID", "")
OIDC_CLIENT_SECRET = env.str("RHAWEB_OIDC_CLIENT_SECRET", "")
API_CALLS_PER_MINUTE = env.int("RHAWEB_API_CALLS_PER_MINUTE", 6000)
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"

SENDS_EMAIL = bool(env.str("RHAWEB_SMTP_URL", ""))
if SENDS_EMAIL:
    vars().update(env.email("RHAWEB_SMTP_URL"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("RHAWEB_EMAIL_FROM", "rhaweb@localhost")

TIME_ZONE = "UTC"
USE_I18N = False
FORMAT_MODULE_PATH = "rhaweb.core.date_formats"

MEDIA_ROOT = DATA_DIR / "uploads"
STORAGES = {
    "default": {
        "BACKEND": env.str("RHAWEB_STORAGE_BACKEND", "") or "rhaweb.core.storage.DurableStorage",
        "OPTIONS": env.json("RHAWEB_STORAGE_OPTIONS", {}),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
LARGEST_REQUEST_BYTES = 2**30
DATA_UPLOAD_MAX_NUMBER_FILES = 1000
DATA_UPLOAD_MAX_MEMORY_SIZE = 50 * 2**20
STATIC_URL = "/static/"
_plotly = find_spec("plotly")
assert _plotly is not None
STATICFILES_DIRS = [ASSETS / "static", ("plotly", Path(str(_plotly.origin)).parent / "package_data")]
WHITENOISE_USE_FINDERS = True

FILTERS_EMPTY_CHOICE_LABEL = "All"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "rhaweb.core.api.access.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["rhaweb.core.api.access.CallsPerMinute"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": [
        "django_filters.rest_framework.DjangoFilterBackend",
        "rhaweb.core.api.lists.StableOrdering",
    ],
    "DEFAULT_PAGINATION_CLASS": "rhaweb.core.api.lists.Pages",
    "DEFAULT_SCHEMA_CLASS": "rhaweb.core.api.schema.Schema",
    "EXCEPTION_HANDLER": "rhaweb.core.api.errors.handle",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "RHAweb API",
    "DESCRIPTION": "Radiation test records and qualification decisions. Doses are in krad(Si).",
    "VERSION": __version__,
    "SERVE_INCLUDE_SCHEMA": False,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"docExpansion": "none", "defaultModelsExpandDepth": -1, "syntaxHighlight": False},
    # Enumerations stay inline: several models have a field named `status` or `kind`.
    "POSTPROCESSING_HOOKS": [],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
