"""Carry PostgreSQL's owners and privileges over to what a migration makes.

What is made anew gets the rights that it had. What is new gets those that held on every one of
its kind, so a role that was given only some views gains none.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import Connection

from storage.database import driver
from storage.schema import VERSION_TABLE

# The tables and views of these names, and the sequences that number their rows.
_RELATIONS = """
    with named as (
        select oid from pg_class where relname = any(%s) and relkind in ('r', 'v')
            and relnamespace = (select oid from pg_namespace where nspname = current_schema()))
    select oid::regclass::text, oid, pg_get_userbyid(relowner), relrowsecurity,
        case relkind when 'r' then 'table' when 'v' then 'view' else 'sequence' end,
        case when relkind = 'v' then reloptions end
    from pg_class where oid in (table named) or relkind = 'S' and oid in (
        select objid from pg_depend
        where classid = 'pg_class'::regclass and refobjid in (table named))"""
_GRANTS = """
    select coalesce(rolname, 'public'), privilege_type, is_grantable, attname
    from (
        select null::name, coalesce(
            relacl, acldefault(case relkind when 'S' then 's' else 'r' end::"char", relowner))
        from pg_class where oid = %(id)s
        union all
        select attname, attacl from pg_attribute where attrelid = %(id)s and not attisdropped
    ) as lists (attname, acl) cross join aclexplode(acl) left join pg_roles on oid = grantee"""
_COLUMNS = "select attname from pg_attribute where attrelid = %s"


class _Grant(NamedTuple):
    role: str  # no role can be called public
    privilege: str
    may_pass_on: bool
    column: str | None


class _Relation(NamedTuple):
    name: str
    id: int
    owner: str
    hides_rows: bool
    kind: str
    options: set[str]  # a view's, such as security_invoker, which "or replace" resets
    grants: set[_Grant]


class Rights:
    """As they stand before the migrations."""

    def __init__(self, connection: Connection, names: Collection[str]):
        self._connection, self._run = connection, driver(connection).execute
        self._before = self._relations(names)

    def carry_over(self, names: Collection[str]) -> list[str]:
        """Gives a notice of the roles that could not be given all that is new."""
        if not self._before:
            return []
        after, owner = self._relations(names).values(), self._before[VERSION_TABLE].owner
        for relation in after:
            if relation.name in self._before:
                self._restore(relation, self._before[relation.name])
        notices = []
        for kind in ("table", "sequence", "view"):
            new = [r for r in after if r.kind == kind and r.name not in self._before]
            # Even a writer needs only to read the format's number.
            old = [r for r in self._before.values() if r.kind == kind and r.name != VERSION_TABLE]
            for relation in new:
                self._hand_over(relation, owner)
                self._follow(relation, old)
            if left_out := self._left_out(new, old):
                notices.append(
                    f"roles that could read only part of the store's {kind}s were not given the "
                    f"new ones. To change that: grant select on "
                    f"{', '.join(sorted(r.name for r in new))} to {', '.join(left_out)}"
                )
        return notices

    def _relations(self, names: Collection[str]) -> dict[str, _Relation]:
        found = {}
        for name, oid, owner, hides_rows, kind, options in self._run(_RELATIONS, [list(names)]):
            grants = self._grants(oid)
            found[name] = _Relation(name, oid, owner, hides_rows, kind, set(options or ()), grants)
        return found

    def _grants(self, oid: int) -> set[_Grant]:
        grants = {_Grant(*row) for row in self._run(_GRANTS, {"id": oid})}
        return grants | {grant._replace(may_pass_on=False) for grant in grants}

    def _restore(self, relation: _Relation, old: _Relation) -> None:
        self._set_options(relation, old.options - relation.options)
        if relation.id == old.id:
            return
        # Default privileges may have given what had been taken from the old one.
        for role in {grant.role for grant in relation.grants} - {relation.owner}:
            self._run(f"revoke all on {relation.name} from {_quoted(role)}")
        self._hand_over(relation, old.owner)
        columns = {column for (column,) in self._run(_COLUMNS, [relation.id])}
        for grant in old.grants:
            if grant.column is None or grant.column in columns:
                self._give(grant, relation)

    def _follow(self, relation: _Relation, old: Sequence[_Relation]) -> None:
        if not old:
            return
        self._set_options(relation, set.intersection(*(each.options for each in old)))
        given = Counter(g for each in old for g in each.grants if g.column is None)
        for grant, times in given.most_common():
            # A right that comes through a group goes to the group alone, which comes first here.
            is_due = times == len(old) or not self._holds(grant, relation)
            if is_due and all(self._holds(grant, each) for each in old):
                self._give(grant, relation)

    def _left_out(self, new: Sequence[_Relation], old: Sequence[_Relation]) -> list[str]:
        readers = {g.role for each in old for g in each.grants if g.privilege == "SELECT"}
        return [
            _quoted(role)
            for role in sorted(readers)
            if not all(self._holds(_Grant(role, "SELECT", False, None), each) for each in new)
        ]

    def _holds(self, grant: _Grant, relation: _Relation) -> bool:
        """On all its rows, be it through a group or PUBLIC."""
        if relation.hides_rows:
            return False
        ask = "has_sequence_privilege" if relation.kind == "sequence" else "has_table_privilege"
        right = f"{grant.privilege} with grant option" if grant.may_pass_on else grant.privilege
        found = self._run(f"select {ask}(%s, %s::oid, %s)", [grant.role, relation.id, right])
        return bool(found.fetchone()[0])

    def _give(self, grant: _Grant, relation: _Relation) -> None:
        column = f"({_quoted(grant.column)})" if grant.column else ""
        option = "with grant option" if grant.may_pass_on else ""
        self._run(
            f"grant {grant.privilege} {column} on {relation.name} to {_quoted(grant.role)} {option}"
        )

    def _set_options(self, view: _Relation, options: Collection[str]) -> None:
        if options:
            self._run(f"alter view {view.name} set ({', '.join(options)})")

    def _hand_over(self, relation: _Relation, owner: str) -> None:
        """An owner who may not create in the schema cannot take it, and gets privileges instead."""
        if relation.kind == "sequence":  # it follows its table
            return
        refusal = driver(self._connection).ProgrammingError
        with suppress(refusal), self._connection.begin_nested():
            self._run(f"alter table {relation.name} owner to {_quoted(owner)}")


def _quoted(name: str) -> str:
    """Even in quotes, public means every role."""
    return '"' + name.replace('"', '""') + '"'
