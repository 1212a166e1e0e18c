"""The words that stand for people.

An ending such as -er proves nothing: a container, a printer and a sensor are things, and their
small ids lie among those of any table of users. Nouns that are often things, such as driver, host
and publisher, are left out too.
"""

import re

from cnsearch.schema.inference.profiles import SUPERIORS
from cnsearch.schema.naming import vocabulary

ANYONE = vocabulary("user employee staff person member")
"""A table of this name may hold people in any role."""
PLAIN_ROLES = SUPERIORS - {"parent"} | vocabulary(
    "owner author creator editor assignee reporter approver reviewer sender recipient requester"
)
"""Even with no `id`, a numeric column of such a name is neither a count nor a measure."""

_PROFESSIONS = vocabulary(
    "professor teacher lecturer instructor tutor researcher doctor surgeon nurse lawyer attorney "
    "engineer officer clerk cashier consultant accountant librarian"
)
_ROLES = PLAIN_ROLES | vocabulary(
    "receiver follower followee rep representative agent admin administrator applicant "
    "participant contributor collaborator colleague friend captain president leader volunteer "
    "referee umpire judge witness guardian spouse attendee invitee trainee mentee interviewee "
    "reviewee trustee nominee"
)
_DEEDS = vocabulary(
    "advis apprais assess assign audit bidd borrow buy comment compos coordinat counsel counsell "
    "curat design direct examin facilitat inspect interview investigat invit moderat narrat "
    "organis organiz photograph present purchas recruit request sell sign speak submitt train "
    "updat upload vot"
)
"""Stems of verbs that name a person when -er or -or is added."""
_DOER = re.compile(r"(.+)[eo]r")
_BY_ITS_ENDING = re.compile(r".+(ician|ologist|entist|apist|alyst|sman|person|keeper)")
_DONE_BY = re.compile(r"(.*(ed|en)|made|sold|sent|paid|held|built|bought)by")


def is_profession(word: str) -> bool:
    return word in _PROFESSIONS or bool(_BY_ITS_ENDING.fullmatch(word))


def is_role(word: str) -> bool:
    """
    >>> [is_role(word) for word in ("adviser", "advisor", "technician", "container", "playlist")]
    [True, True, True, False, False]
    """
    doer = _DOER.fullmatch(word)
    return word in _ROLES or is_profession(word) or bool(doer and doer[1] in _DEEDS)


def is_done_by(stem: str) -> bool:
    return bool(_DONE_BY.fullmatch(stem))
