"""Splitting a name that runs its words together, such as `bankstatementline`."""

import math
from collections.abc import Collection, Mapping

_SHORTEST, _LONGEST = 5, 64
"""In letters. A compound of another length is left whole."""
_OWN_COST, _PIECE_COST, _UNKNOWN_COST = 5.0, 3.0, 17.0
"""A piece costs `_OWN_COST` if the schema has it as a word, or else `_PIECE_COST` plus the
logarithm of its rank in the word list. The cheapest split wins."""
_SHORT_WORD_RANK = 8000
"""Rarer words of three letters, and most of two, are found in any string by chance."""
_SHORT_WORDS = frozenset({"id", "ip", "db", "vm", "os", "ui", "is", "of", "to", "by", "on", "in"})
_SHORTEST_ANCHOR = 4
"""An unknown piece is believed only beside a word of the schema with this many letters."""


class Splitter:
    """Splits by a schema's own words first, and by a language's word list second.

    >>> splitter = Splitter(["group", "feeds"], {"power": 300, "bank": 900, "line": 150})
    >>> [splitter.split(word) for word in ("powerfeed", "bankline", "fhrpgroup", "fhrpbank")]
    [('power', 'feed'), ('bank', 'line'), ('fhrp', 'group'), ('fhrpbank',)]
    """

    def __init__(
        self,
        own_words: Collection[str],
        ranks: Mapping[str, int],
        abbreviations: Collection[str] = (),
    ) -> None:
        """`ranks` has words by their frequency. Neither they nor `abbreviations` are ever split."""
        self._abbreviations = abbreviations
        singulars = {word.removesuffix("s") for word in own_words}
        self._own = {word for word in (*own_words, *singulars) if len(word) > 2}
        self._ranks = ranks
        self._splits: dict[str, tuple[str, ...]] = {}

    def is_word(self, word: str) -> bool:
        return word in self._ranks or (word.endswith("s") and word[:-1] in self._ranks)

    def split(self, word: str) -> tuple[str, ...]:
        if word not in self._splits:
            pieces: tuple[str, ...] = ()
            is_whole = self.is_word(word) or word in self._abbreviations
            if _SHORTEST <= len(word) <= _LONGEST and not is_whole:
                pieces = self._cheapest(word)
            # One of the schema's own words may be a compound in turn.
            self._splits[word] = tuple(p for piece in pieces for p in self.split(piece)) or (word,)
        return self._splits[word]

    def _cheapest(self, word: str) -> tuple[str, ...]:
        """Two or more known pieces, of which the first may be unknown. Empty if there are none."""
        endings: dict[int, tuple[float, tuple[str, ...]]] = {len(word): (0.0, ())}
        """For a position in the word, the cost and the pieces of the best split of the rest."""
        for start in reversed(range(len(word) - 1)):
            options = [
                (cost + rest_cost, (word[start:end], *rest))
                for end, (rest_cost, rest) in endings.items()
                if (start or rest) and (cost := self._cost(word[start:end]))
            ]
            if options:
                endings[start] = min(options)
        options = [
            (_UNKNOWN_COST + start + cost, (word[:start], *rest))
            for start, (cost, rest) in endings.items()
            if start > 1 and rest and len(rest[0]) >= _SHORTEST_ANCHOR and rest[0] in self._own
        ]
        return min([*options, endings.get(0, (math.inf, ()))])[1]

    def _cost(self, piece: str) -> float | None:
        if piece in self._own:
            return _OWN_COST
        if piece in _SHORT_WORDS or (len(piece) > 2 and piece in self._abbreviations):
            return _OWN_COST + _PIECE_COST
        rank = self._ranks.get(piece) if len(piece) > 2 else None
        if rank is None or (len(piece) == 3 and rank > _SHORT_WORD_RANK):
            return None
        return _PIECE_COST + math.log(rank + 10)
