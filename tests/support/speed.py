"""Changes to our libraries that make the tests quicker.

Each test has a site and a console of its own, which would otherwise do the same slow work afresh.
"""

import gc
from functools import partial

import argon2
from sqlalchemy import Engine, event
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.util import LRUCache
from textual.css.stylesheet import Stylesheet

_COMPILED_STATEMENTS = LRUCache(5000)


def share_compiled_statements():
    """Have SQLAlchemy compile each statement once, and not once for every site that is opened."""
    # The dialect is part of the cache's key, and each engine has its own dialect object.
    DefaultDialect.__eq__ = lambda dialect, other: type(dialect) is type(other)
    DefaultDialect.__hash__ = lambda dialect: hash(type(dialect))

    @event.listens_for(Engine, "engine_connect")
    def use_shared_cache(connection):
        connection.execution_options(compiled_cache=_COMPILED_STATEMENTS)


def collect_less_often():
    """Have the garbage collector run rarely, and pass over all that has been imported so far."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def share_parsed_stylesheets():
    """Have Textual parse each stylesheet once for each theme, and not once for every console."""
    parse_rules = Stylesheet._parse_rules
    parsed_rules = {}

    def parse_rules_once(sheet, *arguments, **options):
        key = (*arguments, *options.items(), *sheet._variables.items())
        if key not in parsed_rules:
            parsed_rules[key] = parse_rules(sheet, *arguments, **options)
        return parsed_rules[key]

    Stylesheet._parse_rules = parse_rules_once


def hash_cheaply():
    """Hash passwords at the lowest cost that Argon2 allows.

    A hash records its own cost, so other processes check these quickly too.
    """
    argon2.PasswordHasher = partial(
        argon2.PasswordHasher, time_cost=1, memory_cost=8, parallelism=1
    )
