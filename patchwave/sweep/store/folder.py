"""A sweep's folder: its files, and which sweep may continue in it."""

import itertools
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from patchwave import simulate
from patchwave._errors import InputError
from patchwave._files import replacing
from patchwave._locks import lock_failure
from patchwave._messages import naming
from patchwave.datasets.text.toml_files import toml_lines
from patchwave.sweep.design.definition import Design
from patchwave.sweep.design.plan import PlannedRun, plan_columns
from patchwave.sweep.rows import other_versions
from patchwave.sweep.sources.built_in import BuiltIn
from patchwave.sweep.sources.finished import STAMP, Finished
from patchwave.sweep.store.journal import Journal, open_journal
from patchwave.sweep.store.locking import held, living_holder, turn
from patchwave.sweep.store.manifest import (
    Manifest,
    changed,
    difference,
    manifest_of,
    manifest_text,
    read_manifest,
)
from patchwave.sweep.store.paths import FolderPaths

# The runs that a sweep starts with, which for a refined one depend on what it has done.
Plan = Callable[[Journal], Iterable[PlannedRun]]

_log = logging.getLogger("patchwave")


class Folder(FolderPaths):
    """A sweep's folder: reading it, and claiming it to add runs."""

    def manifest(self) -> Manifest:
        """What the folder says about its sweep, once its format is known to be readable."""
        if not self.holds_sweep:
            cause = "it has no sweep.json" if self.path.is_dir() else "there is no such folder"
            raise InputError(f"{self.path}: is not a sweep's folder: {cause}")
        return read_manifest(self.manifest_file)

    def base(self) -> simulate.Spec:
        stored = self.manifest()["base"]
        with naming(self.manifest_file):
            return simulate.load_spec(stored)

    @contextmanager
    def reading(self) -> Iterator[Journal]:
        self.manifest()
        with self._journal_to_read() as journal:
            if not journal.planned():
                raise InputError(f"{self.path}: its sweep has not started; run it first")
            yield journal

    @contextmanager
    def _journal_to_read(self) -> Iterator[Journal]:
        failure, holder = lock_failure(self.manifest_file), living_holder(self.path)
        locks = not failure and (holder is None or holder.has_lock)
        with ExitStack() as stack:
            # A finished sweep may be read where nothing can be written.
            if not locks and (holder or os.access(self.path, os.W_OK)):
                stack.enter_context(turn(self.path))
            yield stack.enter_context(open_journal(self.journal_file, locks=locks))

    @contextmanager
    def claimed(self, design: Design, model: str, plan: Plan) -> Iterator[Journal]:
        """Lock the folder, and store `design` as its sweep if that loses no finished run."""
        self._check_ownership()
        manifest = manifest_of(design, model)
        with held(self.path) as locks:
            # The manifest comes first: it marks the other files as ours.
            if not self.holds_sweep:
                self._write(self.manifest_file, manifest_text(manifest))
            with open_journal(self.journal_file, create=True, locks=locks) as journal:
                self._check_continues(journal, design, manifest, plan)
                self._remove_partial_files()
                if journal.finished():
                    self._note_changes(journal, design, manifest, plan)
                else:
                    self._set_aside_archives(manifest)
                self._write(self.manifest_file, manifest_text(manifest))
                self._write_base(design)
                journal.replace_plan(plan_columns(design), plan(journal))
                try:
                    yield journal
                finally:
                    self._remove_partial_files()

    def finished_runs(self, design: Design, model: str, plan: Plan) -> int:
        """How many runs of `design` are done here. Refuses what `claimed` would; stores nothing."""
        self._check_ownership()
        if not self.journal_file.exists():
            return 0
        with self._journal_to_read() as journal:
            self._check_continues(journal, design, manifest_of(design, model), plan)
            return journal.finished()

    def _check_ownership(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: is a file; a sweep needs a folder")
        if self.holds_sweep:
            self.manifest()
            return
        ours = (self.base_file, self.journal_file, self.results_csv, self.results_netcdf)
        for path in (*ours, self.archives):
            if path.exists():
                raise InputError(
                    f"{self.path}: is not a sweep's folder, but holds {path.name}, which a sweep "
                    "would write to; choose another folder"
                )

    def _check_continues(
        self, journal: Journal, design: Design, manifest: Manifest, plan: Plan
    ) -> None:
        finished = journal.finished()
        if not finished:
            return
        stored = self.manifest()
        with naming(self.manifest_file):
            cause = difference(stored, manifest)
        advice = "choose another folder"
        if not cause and (code := changed(stored, manifest, "code")):
            cause = None if design.allow_changed_code else f"the code of {code[0]} has changed"
            advice += ", or add allow_changed_code = true to keep its finished runs" * bool(cause)
        if not cause and (
            lost := finished - sum(journal.is_finished(r.run) for r in plan(journal))
        ):
            cause = (
                f"this one leaves out {lost:,} of its {finished:,} finished runs "
                "(values, replicates and budget can be added, but not removed or changed)"
            )
        if cause:
            raise InputError(f"{self.path}: holds a different sweep: {cause}; {advice}")

    def _note_changes(self, journal: Journal, design: Design, new: Manifest, plan: Plan) -> None:
        """Say in what ways the finished runs were made differently from those to come."""
        stored = self.manifest()
        # Rows from before the column 'versions' have only the manifest's word.
        last_writer = f"patchwave {stored.get('patchwave_version')}"
        journal.fill_versions(last_writer)
        if other := other_versions([last_writer, *journal.versions()], design.source.fingerprint):
            _log.warning(
                "%s: holds runs made with other versions (%s); the column 'versions' says which.",
                *(self.path, ", ".join(other)),
            )
        for name in changed(stored, new, "inputs"):
            _log.warning(
                "%s: %s has changed since its finished runs were made. They are kept: "
                "if they depend on it, choose another folder.",
                *(self.path, name),
            )
        if isinstance(design.source, Finished):
            self._forget_changed_files(journal, plan)

    def _forget_changed_files(self, journal: Journal, plan: Plan) -> None:
        outdated = [
            each.run
            for each in plan(journal)
            if journal.is_finished(each.run)
            and each.overrides[STAMP] not in (None, (journal.overrides(each.run) or {}).get(STAMP))
        ]
        if outdated:
            _log.warning("%d of the listed files have changed, and are read again.", len(outdated))
            journal.forget(outdated)

    def _set_aside_archives(self, new: Manifest) -> None:
        """Another sweep's failed or interrupted runs may have left archives under the same ids."""
        if not any(self.archives.glob("*")):
            return
        stored = self.manifest()
        if (
            difference(stored, new)
            or changed(stored, new, "code")
            or changed(stored, new, "inputs")
        ):
            names = (self.path / f".earlier-archives-{number}" for number in itertools.count(1))
            aside = self.archives.rename(next(name for name in names if not name.exists()))
            _log.warning("The archives of an earlier, different sweep are now in %s.", aside)

    def _write_base(self, design: Design) -> None:
        if isinstance(design.source, BuiltIn):
            lines = ["# The spec that every run of this sweep starts from."]
            self._write(
                self.base_file, "\n".join(lines + toml_lines(design.source.parameters())) + "\n"
            )

    def _write(self, file: Path, text: str) -> None:
        with replacing(file) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def _remove_partial_files(self) -> None:
        """A process that is killed outright leaves its half-written files behind."""
        for pattern in (".results.*.part", ".sweep.json.*.part", ".base.toml.*.part"):
            for path in self.path.glob(pattern):
                path.unlink(missing_ok=True)
        for path in self.archives.glob(".r*.nc.*.part"):
            path.unlink(missing_ok=True)
