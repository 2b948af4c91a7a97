"""Escape arbitrary text so that pdfLaTeX typesets it literally, with no extra package."""

import re
import unicodedata

# The Greek letters in Unicode order. "-" or a single Latin letter holds the place of one with no command.
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_MATHS = {
    **{chr(code): name for code, name in enumerate(_GREEK.split(), ord("α")) if name != "-"},
    **{chr(code): name for code, name in enumerate(_CAPITALS.split(), ord("Α")) if len(name) > 1},
    **{"±": "pm", "×": "times", "≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "∞": "infty"},
    **{"√": "surd", "·": "cdot", "→": "to", "⇒": "Rightarrow", "∫": "int"},
}
_COMMANDS = {
    **{"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "`": "textasciigrave"},
    **{"<": "textless", ">": "textgreater", "|": "textbar", "–": "textendash", "—": "textemdash"},
    **{"‘": "textquoteleft", "’": "textquoteright", "“": "textquotedblleft", "”": "textquotedblright"},
    **{"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"},
    **{"ı": "i", "°": "textdegree", "§": "S", "£": "pounds", "€": "texteuro"},
}
_SPELLINGS = {
    **{character: rf"$\{name}$" for character, name in _MATHS.items()},
    **{character: rf"\{name}{{}}" for character, name in _COMMANDS.items()},
    **{character: rf"\{character}" for character in "#$%&_{}"},
    # Without braces, the line break that ends a row would read these as its options.
    **{character: f"{{{character}}}" for character in "[]*"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο⁄", "ABEZHIKMNOPTXo/", strict=True)),
    '"': r"\texttt{\char34}",
    "−": "$-$",
}
# The LaTeX accent command for each combining character.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_SCRIPTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
# A word longer than the first may be broken, at intervals no longer than the second.
_LONGEST_WORD, _LONGEST_RUN = 20, 10


class Latex(str):
    """Text that is LaTeX already. In a grid it is neither escaped nor wrapped."""


def escape(text: str) -> str:
    """Return `text` as LaTeX. A very long word, such as a formula, is given places where a line may break."""
    if isinstance(text, Latex):
        return text
    escaped = "".join(map(_escape_word, re.split(r"(\s)", unicodedata.normalize("NFD", text))))
    # Separate repeated hyphens, quotes and commas, which LaTeX would join into ligatures.
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)


def _escape_word(word: str) -> str:
    clusters = re.findall(r"(?s).[\u0300-\u036f]*", word)
    if len(clusters) <= _LONGEST_WORD:
        return "".join(map(_escape_character, clusters))
    escaped, unbroken = [], 0
    for cluster in clusters:
        if unbroken >= _LONGEST_RUN or (unbroken > 3 and cluster in "+*/=("):
            escaped.append(r"\allowbreak{}")
            unbroken = 0
        escaped.append(_escape_character(cluster))
        unbroken += 1
    return "".join(escaped)


def _escape_character(cluster: str) -> str:
    """Escape one character with its combining accents. One that the standard fonts lack becomes [U+XXXX]."""
    whole = unicodedata.normalize("NFC", cluster)
    if whole in _SPELLINGS or whole.isascii():
        return _SPELLINGS.get(whole, whole)
    base, marks = cluster[0], cluster[1:]
    if marks and (base.isascii() or base in _SPELLINGS) and all(mark in _ACCENTS for mark in marks):
        # An accent above an i replaces its dot.
        escaped = r"\i" if base == "i" and marks[0] < "\u0320" else _SPELLINGS.get(base, base)
        for mark in marks:
            escaped = rf"\{_ACCENTS[mark]}{{{escaped}}}"
        return escaped
    if (simpler := unicodedata.normalize("NFKC", whole)) != whole:
        script = _SCRIPTS.get(unicodedata.decomposition(base).partition(" ")[0])
        return rf"\{script}{{{escape(simpler)}}}" if script else escape(simpler)
    return "".join(rf"{{[}}U+{ord(character):04X}{{]}}\allowbreak{{}}" for character in whole)
