import ast
import doctest
import inspect

import pytest

import fracl1


@pytest.mark.parametrize("name", fracl1.__all__)
def test_a_public_name_has_a_docstring_in_its_source(name):
    """`__doc__` will not do: a dataclass without one is given its signature."""
    (definition,) = ast.parse(inspect.getsource(getattr(fracl1, name))).body
    assert ast.get_docstring(definition)


@pytest.mark.parametrize("name", [name for name in fracl1.__all__ if name.islower()])
def test_a_public_function_has_an_example_that_runs(name):
    names = {one: getattr(fracl1, one) for one in fracl1.__all__}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
