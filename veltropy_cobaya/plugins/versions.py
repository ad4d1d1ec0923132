"""Versions that name their package."""

from cobaya.component import CobayaComponent


class NamedVersion:
    """For a component whose version is a package's, as in "dynesty 2.1.5", which Cobaya cannot parse."""

    @classmethod
    def compare_versions(cls, version_a: str, version_b: str, equal: bool = True) -> bool:
        return CobayaComponent.compare_versions(version_a.split()[-1], version_b.split()[-1], equal)
