"""Who is calling, and how often."""

import time
from typing import Any

from django.conf import settings
from django.core.cache import cache
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.throttling import BaseThrottle

from rhaweb.core.models import Token, User
from rhaweb.core.services import find_token


class BearerAuthentication(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        token = find_token(key)
        if token is None or not token.user.is_active:
            raise AuthenticationFailed("This token is not known.")
        if token.state != "active":
            raise AuthenticationFailed(f"This token is {token.state}.")
        return token.user, token


class CallsPerMinute(BaseThrottle):
    """Counts each token's, or each signed-in user's, calls in the present minute.

    The framework's own throttles keep a list of times for each caller, which is slow at thousands a minute.
    """

    def allow_request(self, request: Any, view: Any) -> bool:
        caller = (
            f"token-{request.auth.pk}" if request.auth else f"user-{request.user.pk or self.get_ident(request)}"
        )
        key = f"calls-{caller}-{time.time() // 60}"
        cache.add(key, 0, timeout=120)
        try:
            return bool(cache.incr(key) <= settings.API_CALLS_PER_MINUTE)
        except ValueError:
            # The cache has lost the count, which is no reason to refuse a call.
            return True

    def wait(self) -> float:
        return 60 - time.time() % 60
