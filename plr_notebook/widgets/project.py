"""One plant's work, as a value. Nothing in it passes to another plant but the method, and that only on request."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

from plr_notebook.analysis.recipe import Recipe, toml_of
from plr_notebook.analysis.releases import as_released
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.site import Site
from plr_notebook.widgets.facts import Facts, audit_in, is_named, method_in, to_be_audited_anew
from plr_notebook.widgets.source import File, PlantData, name_of


@dataclass(frozen=True)
class Pin:
    """A result set aside for comparison. It keeps the figures and the way back, and not the data."""

    estimate: Estimate
    energy_share: float
    recipe: Recipe
    site: Site


@dataclass(frozen=True)
class Project:
    """All that it takes to get a plant's results again."""

    source: PlantData | None
    facts: Facts
    method: Recipe  # it holds none of the facts
    start: Recipe  # the method that Reset goes back to
    pins: tuple[Pin, ...] = ()
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # of the studies' forms, by form
    attachments: Mapping[str, File] = field(default_factory=dict)  # the studies' files, such as a yield model
    studies: tuple[str, ...] = ()  # the titles of those that the report includes
    typed: Mapping[str, Any] = field(default_factory=dict)  # entries in the site's form that are not applied yet

    @classmethod
    def fresh(cls, source: PlantData | None, site: Site, recipe: Recipe) -> "Project":
        method = method_in(recipe)
        return cls(source, Facts.of(recipe, site), method, method)

    @property
    def site(self) -> Site:
        return self.facts.site

    @cached_property
    def recipe(self) -> Recipe:
        """What is run: the method with the facts."""
        return self.facts.joined(self.method)

    @property
    def name(self) -> str:
        if self.site.name or self.source is None:
            return self.site.name or "No plant yet"
        return PurePath(name_of(self.source.files[0])).name if self.source.files else "Unnamed plant"

    @property
    def files(self) -> tuple[File, ...]:
        source = self.source or PlantData()
        return *source.files, *source.weather, *self.attachments.values(), *filter(None, [self.facts.log])

    def with_site(self, site: Site) -> "Project":
        return replace(self, facts=replace(self.facts, site=site))

    def with_facts(self, facts: Facts) -> "Project":
        if facts.events == self.facts.events:
            return replace(self, facts=facts)
        return replace(self, facts=facts, method=to_be_audited_anew(self.method), start=to_be_audited_anew(self.start))

    def with_method_of(self, recipe: Recipe) -> "Project":
        """With the recipe's method alone. Its audit's decisions hold only for the events that they were made with."""
        method, is_told_the_same = method_in(recipe), Facts.of(recipe, self.site).events == self.facts.events
        return replace(self, method=method if is_told_the_same else to_be_audited_anew(method))

    def starting_from(self, recipe: Recipe) -> "Project":
        """With another recipe as the start. The facts stay, and any that the recipe brings are added."""
        project = self.with_facts(self.facts.adding(Facts.of(recipe, self.site))).with_method_of(recipe)
        return replace(project, start=project.method)

    def edited(self, recipe: Recipe) -> "Project":
        """With an edit of its own `recipe`, which may also change or remove facts. Events outlast the audit."""
        told, facts = Facts.of(recipe, self.site), self.facts
        if audit_in(recipe) and audit_in(self.method):
            facts = replace(facts.stating(told.stated), overruled=told.overruled)
        else:
            facts = facts.adding(told)
        project = self.with_facts(replace(facts, exclusions=told.exclusions))
        changed = project.with_method_of(recipe)
        return project if changed.method == project.method else changed

    def is_edited_in(self, recipe: Recipe) -> bool:
        """Whether `recipe` was made from this project's, as by `change` or `without`, which pass steps on."""
        return any(step is own for step in recipe for own in self.recipe)

    @cached_property
    def fingerprints(self) -> tuple[str, ...]:
        """The same whenever the same cell runs: first as this release has it, then as earlier ones had.

        They ignore what a file holds, since exports grow. The first also ignores settings that are at their
        defaults and the format's version, so that it holds in later releases.
        """
        recipe, source = self.recipe, self.source or PlantData()
        steps = [(step.name, step.model_dump(mode="json", exclude_defaults=True)) for step in recipe]
        own = [json.dumps([steps, recipe.level]), *map(toml_of, as_released(recipe))]
        data = [source.dataset_hash, *map(name_of, source.files), self.site.to_toml()]
        texts = ("\0".join([*data, text]) for text in ([recipe.name] if is_named(recipe) else own))
        return tuple(hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts)


def slug(name: str) -> str:
    """A plant's name as part of a file's."""
    return re.sub(r"\W+", "-", name.lower()).strip("-")[:60] or "plant"
