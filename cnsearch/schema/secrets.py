"""Which columns look as if they hold passwords, tokens or keys. Only names and types are read."""

import re

from cnsearch.engines.catalogue import NESTED, Column, Kind
from cnsearch.schema.naming import name_parts, vocabulary

_KEY_USES = (
    "api|app|private|priv|secret|access|auth|session|signing|encryption|encrypted|crypto|master"
    "|license|licence|activation|recovery|reset|ssh|gpg|pgp|rsa|aes|hmac|consumer|webhook|stripe"
)
_PROOFS = "remember|(?<!p)reset|activation|verification|recovery|unlock"
_SERVICES = vocabulary(
    "openai anthropic claude gemini mistral cohere groq openrouter huggingface deepl llm aws azure "
    "gcp google maps mapbox firebase fcm supabase cloudflare github gitlab slack twilio sendgrid "
    "mailgun mailchimp postmark algolia datadog sentry paypal braintree razorpay recaptcha captcha "
    "sdk oauth"
)
"""The key of a service lets its holder in. That of a customer or an order only names a row."""
# These are told apart even when a name runs its words together.
_ANYWHERE = re.compile(
    "password|passwd|passphrase|passcode|passhash|pwdhash|pwhash|credential|passwort|kennwort"
    "|contraseña|contrasena|motdepasse|wachtwoord|lösenord|пароль|密码|密碼|パスワード|비밀번호"
    "|securityanswer|securitystamp|(recovery|backup)code|keyhash|hashedkey|connectionstring"
    f"|sessiondata|({_PROOFS})codes?$"
    f"|({_PROOFS}|confirmation|invitation|invite|auth|session|token|secret)(digest|hash)$"
    f"|({_KEY_USES})keys?$|(token|secret)s?$"
)
_WORDS = vocabulary(
    "pwd pw psw pswd secret token salt otp totp jwt bearer cvv cvc senha haslo hasło"
)
_BEFORE_PASS = vocabulary("user admin db login smtp ftp mail proxy hashed encrypted")
_PIN_OR_PASS = re.compile("(hashed|encrypted|card|user)?(pin|pass)(hash|digest)?")
_NUMERIC = vocabulary("password passcode pwd pin otp cvv cvc")
"""A number is secret only under these names: `salt` and `tokens` are amounts."""
_ABOUT_A_SECRET = vocabulary(
    "id at on by date time count type kind name label status policy length expires expiry url"
)
_CONTENT = vocabulary("key value hash digest")
_SECOND_FACTOR = re.compile(r"\b([th]?otp|mfa|2 fa|two ?factor|yubikey|authenticator)(device)?s?\b")
_KINDS = {Kind.TEXT, Kind.BINARY, Kind.UUID, Kind.OTHER, *NESTED}


def looks_secret(table: str, column: Column) -> bool:
    words = name_parts(column.name)
    if not words or words[-1] in _ABOUT_A_SECRET:
        return False
    if column.kind is Kind.INTEGER:
        return words[-1] in _NUMERIC
    if column.kind not in _KINDS:
        return False
    return _names_a_secret(words) or _is_secret_in(name_parts(table), words)


def _is_secret_in(table: tuple[str, ...], words: tuple[str, ...]) -> bool:
    """A plain `key` or `value` is whatever its table holds."""
    if _SECOND_FACTOR.search(" ".join(table)):
        return (_CONTENT | {"seed", "code"}).issuperset(words)
    return _CONTENT.issuperset(words) and bool(_ANYWHERE.search("".join(table)))


def _is_key_of_a_service(words: tuple[str, ...]) -> bool:
    endings = ("".join(words[at:]) for at in range(len(words)))
    return any(end.endswith("key") and end.removesuffix("key") in _SERVICES for end in endings)


def _names_a_secret(words: tuple[str, ...]) -> bool:
    joined = "".join(words)
    return bool(
        _WORDS.intersection(words)
        or _is_key_of_a_service(words)
        or _PIN_OR_PASS.fullmatch(joined)
        or ("pass" in words and _BEFORE_PASS.intersection(words))
        or any(_ANYWHERE.search("".join(words[: end + 1])) for end in range(len(words)))
    )
