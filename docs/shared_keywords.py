"""For the site: the signatures and docstrings that `@documented` completes on import."""

import inspect

import griffe


class SharedKeywords(griffe.Extension):
    def on_function(self, *, func, **_):
        if not any(it.callable_path.endswith(".documented") for it in func.decorators):
            return
        call = griffe.dynamic_import(func.path)
        func.docstring.value = call.__doc__
        func.parameters = griffe.Parameters(
            *map(_parameter, inspect.signature(call).parameters.values())
        )


def _parameter(given):
    kind = griffe.ParameterKind[given.kind.name.lower()]
    default = None if given.default is given.empty else repr(given.default)
    return griffe.Parameter(given.name, kind=kind, default=default)
