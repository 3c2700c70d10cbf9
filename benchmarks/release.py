"""The earlier releases that serve as baselines, which are kept beside the generated sites."""

import sys

from benchmarks import sites
from tests.support.releases import MissingCommitError, Release

_BUILD_USUAL_SITE = """
from pathlib import Path
from benchmarks.sites import USUAL, build
build(Path.cwd(), USUAL)
"""


def kept_release(commit, folder):
    """Return a release, which is taken from git unless an earlier run has left it in `folder`."""
    source = folder / f"release-{commit}"
    if source.exists():
        return Release(source)
    try:
        return Release.from_git(commit, source)
    except MissingCommitError:
        sys.exit(f"This part needs a clone that has commit {commit}.")


def usual_site_of(release):
    """Return the path of a release's own usual site, which is built the first time.

    A release cannot open a site in a later format, so it builds one with its own generator.
    """
    release.run_python(_BUILD_USUAL_SITE, timeout=None)
    return sites.warmed(release.source / "usual.db")
