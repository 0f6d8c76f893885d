"""An API on Django REST framework with Simple JWT, rotation and blacklist on.

Usage: django_api.py ADDRESS DATABASE EMAIL PASSWORD TOKEN_SECONDS TOKEN_PADDING
"""
import sys
from datetime import timedelta
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIServer, make_server

import django
from django.conf import settings

address, database, email, password, seconds, padding = sys.argv[1:]
settings.configure(
    SECRET_KEY="a key for the tests and for nothing else",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": database, "OPTIONS": {"timeout": 30}}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "rest_framework_simplejwt.token_blacklist"],
    MIDDLEWARE=["django.middleware.gzip.GZipMiddleware", "django.middleware.common.CommonMiddleware"],
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    REST_FRAMEWORK={
        "DEFAULT_AUTHENTICATION_CLASSES": ["rest_framework_simplejwt.authentication.JWTAuthentication"],
        "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    },
    SIMPLE_JWT={
        "ACCESS_TOKEN_LIFETIME": timedelta(seconds=int(seconds)),
        "LEEWAY": 60,  # on a busy machine a request may queue here for longer than its token lives
        "ROTATE_REFRESH_TOKENS": True,
        "BLACKLIST_AFTER_ROTATION": True,
        "TOKEN_OBTAIN_SERIALIZER": __name__ + ".PaddedPair",
    },
)
django.setup()

# These need the settings.
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.http import JsonResponse
from django.urls import path
from rest_framework.decorators import api_view
from rest_framework_simplejwt import serializers, views


class PaddedPair(serializers.TokenObtainPairSerializer):
    @classmethod
    def get_token(cls, user):
        token = super().get_token(user)
        token["padding"] = "x" * (int(padding) * 3 // 4)
        return token


calls = []


def noted(name, view):
    def serve(request):
        response = view.as_view()(request)
        calls.append(f"{name} {response.status_code}")
        return response

    return serve


@api_view(["GET", "POST"])
def me(request):
    return JsonResponse({"email": request.user.email, "sent": request.data, "token_length": len(request.auth.token)})


urlpatterns = [
    path("api/token/", views.TokenObtainPairView.as_view()),
    path("api/token/refresh/", noted("refresh", views.TokenRefreshView)),
    path("api/token/blacklist/", noted("blacklist", views.TokenBlacklistView)),
    path("api/me/", me),
    path("calls", lambda request: JsonResponse(calls, safe=False)),
]


class Server(ThreadingMixIn, WSGIServer):
    request_queue_size = 128


call_command("migrate", verbosity=0)
User.objects.create_user(email, email, password)
host, port = address.split(":")
make_server(host, int(port), get_wsgi_application(), Server).serve_forever()
