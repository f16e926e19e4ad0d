"""Fits each condition into one 64-bit word of counters, as a cover: a sum of products, or its complement.

A subexpression that does not fit becomes a gate, which is an inner node with a word of its own. An atom
is a leaf of the AIG or a gate, and gates' literals start at `FIRST_GATE`.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.kernel.layout import WORD_BITS

FIRST_GATE = 1 << 40
_SHARED = 24  # a shared subexpression with more atoms than this becomes a gate, and is not copied
_HEIGHT = 24  # levels of the AIG below one word, which bounds the recursion here

Products = tuple[tuple[int, ...], ...]


class CounterWord(NamedTuple):
    """The word is `base` while every atom is false, and an atom that comes true adds its step."""

    mask: int
    base: int
    steps: dict[int, int]
    inverted: bool = False
    products: Products = ()


def width(products: Products) -> int:
    """The bits that its counters take. The products of one atom share a counter."""
    bits = singles = 0
    for product in products:
        if len(product) == 1:
            singles += 1
        else:
            bits += (len(product) - 1).bit_length() + 1
    return bits + (singles - 1).bit_length() + 1 if singles else bits


def counters(products: Products, shift: int = 0, inverted: bool = False) -> CounterWord:
    """A counter for each product, from bit `shift` up. Its top bit is set while the product holds."""
    mask = base = 0
    steps: dict[int, int] = {}
    fields = [(product, len(product)) for product in products if len(product) != 1]
    if singles := tuple(product[0] for product in products if len(product) == 1):
        fields.append((singles, 1))
    for literals, needed in fields:
        unit = 1 << shift
        shift += (len(literals) - 1).bit_length() + 1
        mask |= 1 << shift - 1
        base += (1 << shift - 1) - needed * unit
        for literal in literals:
            if literal & 1:
                base += unit
                steps[literal ^ 1] = steps.get(literal ^ 1, 0) - unit
            else:
                steps[literal] = steps.get(literal, 0) + unit
    return CounterWord(mask, base, steps, inverted, products)


class Covers:
    """Starts from what `earlier` knew of an AIG that this one was forked from."""

    def __init__(self, aig: Aig, earlier: "Covers | None" = None) -> None:
        self._aig, self._operands = aig, aig.operands
        self.gates: list[CounterWord] = copy(earlier.gates) if earlier else []
        self._products: dict[int, Products | None] = {FALSE: (), TRUE: ((),)}
        self._words: dict[int, CounterWord] = copy(earlier._words) if earlier else {}
        self._extent: dict[int, tuple[int, int]] = copy(earlier._extent) if earlier else {}
        """By AND: the atoms and the levels under it, down to leaves and gates."""
        self._products.update(earlier._products if earlier else ())

    def prepare(self, literals: Sequence[int]) -> None:
        """Make gates of what is deep, or large and shared, under all the literals that will be asked for."""
        operands, extent = self._operands, self._extent
        uses = self._aig.uses(literals, extent)
        for index in sorted([node for node in uses if operands[node] and node not in extent]):
            size = height = 0
            for operand in operands[index]:
                atoms, levels = extent.get(operand >> 1, (1, 0))
                size += atoms
                if levels > height:
                    height = levels
            extent[index] = size, height + 1
            if height >= _HEIGHT or (size > _SHARED and uses[index] > 1):
                self._cut(2 * index)

    def word(self, literal: int) -> CounterWord:
        word = self._words.get(literal)
        if word is None:
            if (products := self.products(literal)) is not None:
                word = counters(products)
            elif (products := self.products(literal ^ 1)) is not None:
                word = counters(products, inverted=True)
            else:
                word = counters(self._with_gates(literal | 1), inverted=literal & 1 == 0)
            self._words[literal] = word
        return word

    def products(self, literal: int) -> Products | None:
        """The literal as a sum of products, or None if that does not fit in a word."""
        if literal in self._products:
            return self._products[literal]
        operands = self._operands[literal >> 1]
        if not operands:
            found: Products | None = ((literal,),)
        else:
            found = self._sum(operands) if literal & 1 else self._product(operands)
            if found and len(found) > 2 and width(found) > WORD_BITS:
                found = None
        self._products[literal] = found
        return found

    def narrow(self, literal: int, bits: int) -> Products:
        """The literal as a sum of products of at most so many bits."""
        products = self.products(literal)
        return products if products is not None and width(products) <= bits else self._cut(literal)

    def _sum(self, operands: tuple[int, ...]) -> Products | None:
        found: list[tuple[int, ...]] = []
        for operand in operands:
            if (products := self.products(operand ^ 1)) is None:
                return None
            found += products
        return tuple(found)

    def _product(self, operands: tuple[int, ...]) -> Products | None:
        common: list[int] = []
        found: list[tuple[int, ...]] = [()]
        for operand in operands:
            if (products := self.products(operand)) is None:
                return None
            if len(products) == 1:
                common += products[0]
            elif len(found) * len(products) > WORD_BITS:
                return None
            else:
                found = [one + other for one in found for other in products]
        shared = tuple(common)
        return tuple([product + shared for product in found])

    def _gate(self, word: CounterWord) -> int:
        self.gates.append(word)
        return FIRST_GATE + 2 * len(self.gates) - 2

    def _cut(self, literal: int) -> Products:
        """Make it a gate, which then stands for it in every condition."""
        gate = self._gate(self.word(literal))
        self._products[literal], self._products[literal ^ 1] = ((gate,),), ((gate ^ 1,),)
        self._extent[literal >> 1] = 1, 0
        self._words.pop(literal)
        self._words.pop(literal ^ 1, None)
        return ((gate,),)

    def _with_gates(self, negated: int) -> Products:
        """The negation of an AND as a sum, with as few of its operands cut off as will do."""
        terms = [self.narrow(operand ^ 1, WORD_BITS) for operand in self._operands[negated >> 1]]
        singles = [product for term in terms for product in term if len(product) == 1]
        chunk: Products = ()
        for product in (product for term in terms for product in term if len(product) != 1):
            if width((*chunk, product)) > WORD_BITS:
                singles.append((self._gate(counters(chunk)),))
                chunk = ()
            chunk += (product,)
        if width((*singles, *chunk)) > WORD_BITS:
            return (*singles, (self._gate(counters(chunk)),))
        return (*singles, *chunk)
