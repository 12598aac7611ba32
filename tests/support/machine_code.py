"""What a compiled C function can do, read from its LLVM code."""

import re

ARITHMETIC = {"@log2", "@sqrt", "@tan"}
_CALL = r"\b(?:call|invoke) [^@%\n]*([@%][\w.]+)"


def bodies(compiled):
    """Of all its functions by name, but for numba's wrapper."""
    code = str(compiled._library._get_module_for_linking())  # which the cache keeps too
    functions = re.findall(r"^define .*?^}", code, re.DOTALL | re.MULTILINE)
    named = {re.search(r"@[\w.]+", text)[0]: text for text in functions}
    return {name: text for name, text in named.items() if not name.startswith("@cfunc.")}


def outside_calls(compiled):
    """A call through a pointer counts too."""
    own = bodies(compiled)
    return {name for text in own.values() for name in re.findall(_CALL, text)} - set(own)


def statuses(compiled):
    """numba's wrapper takes the interpreter lock only after another status than 0."""
    return {x for text in bodies(compiled).values() for x in re.findall(r"\n +(ret .*)", text)}
