"""Personal links. Whoever holds one is that respondent, so nobody may be able to guess one."""

import hmac
import re
import secrets
from base64 import urlsafe_b64encode

_RANDOM, _SIGNATURE = 24, 12  # characters of six bits: 144 random bits
_SHAPE = re.compile(rf"[\w-]{{{_RANDOM + _SIGNATURE}}}", re.ASCII)


def new_token(key: bytes) -> str:
    """A random token. Its signature lets the server know it again, with nothing stored yet."""
    random = secrets.token_urlsafe(_RANDOM * 6 // 8)
    return random + _sign(key, random)


def is_ours(key: bytes, token: str) -> bool:
    return bool(_SHAPE.fullmatch(token)) and hmac.compare_digest(
        token[_RANDOM:], _sign(key, token[:_RANDOM])
    )


def _sign(key: bytes, random: str) -> str:
    return urlsafe_b64encode(hmac.digest(key, random.encode(), "sha256")).decode()[:_SIGNATURE]
