"""The state of a roll-out, and the rules for changing it. It knows today, not the calendar."""

import copy
import json
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.evaluation import Evaluation
from planner.objective import Objective
from planner.problem import Limit, Problem
from scenarios.model import Event, Scenario, to_cents
from scenarios.settings import CapSettings
from scenarios.timeline import Deed, LedgerKind
from twin.backhaul import Fibre, length_m
from twin.demand import Demand
from twin.luck import Luck, seed_from
from twin.network import Network, Situation
from twin.records import LedgerEntry, Order, Record, SiteChange
from twin.view import View
from twin.works import Works


class NothingToDo(Exception):
    """An event that is skipped. The message says why."""


class RunFailed(Exception):
    """The roll-out cannot go on. Every day before this one is recorded."""


class World:
    def __init__(self, scenario: Scenario, replicate: int | None):
        territory = scenario.territory
        self.today = scenario.span[0]
        self.replicate = replicate  # None where all goes as scheduled
        self.journal: list[Record] = []
        self.balance_cents = 0
        self.available: set[str] = set()
        self.withdrawn: set[str] = set()
        # These are dictionaries for their order, which is that of time.
        self.ordered: dict[str, None] = {}  # ever, so also those retired since
        self.works: dict[str, Works] = {}
        self.enbs = dict.fromkeys(site.id for site in territory.enbs)
        self.gnbs = dict.fromkeys(site.id for site in territory.gnbs)
        self.committed = self.gnbs.copy()  # on air or on order
        self.new_gnbs = 0  # on air
        self.agreed_cents: dict[str, int] = {}
        self.fibre = Fibre.at_start(territory)
        self.tpr = scenario.settings.planner.tpr
        self._demand = Demand(np.ones(len(territory.points)), self.today)
        self.scenario = scenario
        self.adopt(scenario)

    def adopt(self, scenario: Scenario) -> None:
        """From today on this scenario's settings hold."""
        if scenario.settings.planner.tpr != self.scenario.settings.planner.tpr:
            self.tpr = scenario.settings.planner.tpr
        self.scenario, self.network = scenario, Network(scenario, self.replicate or 0)
        self.fibre = replace(self.fibre, streets=scenario.territory.streets)
        self._list_cents = np.array([scenario.cost_cents(s) for s in self.network.nr.sites], float)
        self._fibre_quotes: tuple[Fibre, Floats] | None = None
        self._grow_at(self.luck.growth_per_year(scenario.settings.demand.growth_per_year))

    def catch_up(self, fresh: "World", edited: set[str]) -> list[str]:
        """Take over the offers, the TPR and the demand of a fresh run, and name what changed.

        Only an edit takes a signed site away. Other random draws do not.
        """
        changes = []
        for site in sorted(self.scenario.sites.keys() - self.ordered):
            was = site in self.available, self.price_cents(site)
            now = site in fresh.available, fresh.price_cents(site)
            if was[0] and not now[0] and site not in edited:
                continue
            for mine, theirs in (
                (self.available, fresh.available),
                (self.withdrawn, fresh.withdrawn),
            ):
                (mine.add if site in theirs else mine.discard)(site)
            self.agreed_cents.pop(site, None)
            if site in fresh.agreed_cents:
                self.agreed_cents[site] = fresh.agreed_cents[site]
            if now != was and (now[0] or was[0]):
                self.journal.append(SiteChange(self.today, site, "agreed" if now[0] else "lapsed"))
                changes.append("agreement" if now[0] else "lapse")
        changes += ["tpr"] * (self.tpr != fresh.tpr)
        by_events = fresh._demand.by_events
        changes += ["demand"] * (not np.allclose(self._demand.by_events, by_events, 1e-12, 0))
        self.tpr, self._demand = fresh.tpr, replace(self._demand, by_events=by_events)
        return changes

    def as_expected(self) -> "World":
        """A copy that holds what is known today, and no draw that has yet to take effect."""
        world = copy.copy(self)
        for name in (
            "available",
            "withdrawn",
            "ordered",
            "enbs",
            "gnbs",
            "committed",
            "agreed_cents",
        ):
            setattr(world, name, getattr(self, name).copy())
        world.replicate, world.journal = None, []
        world.works = {site: works.expected(self.today) for site, works in self.works.items()}
        world._grow_at(self.scenario.settings.demand.growth_per_year)
        return world

    @property
    def luck(self) -> Luck:
        return Luck.of(self.scenario.settings, self.replicate)

    # Demand and goal

    @property
    def goal(self) -> Objective:
        return replace(self.scenario.settings.planner.objective, tpr=self.tpr)

    @property
    def users(self) -> Floats:
        return self.network.users(self._demand.factors(self.today))

    def _grow_at(self, growth_per_year: float) -> None:
        self._demand = self._demand.growing_at(growth_per_year, self.today)

    def change_demand(self, event: Event) -> None:
        x_m, y_m, radius_m = event.circle or (0.0, 0.0, np.inf)
        inside = np.hypot(*(self.network.point_xy_m - (x_m, y_m)).T) <= radius_m
        if not inside.any():
            raise NothingToDo("no test point lies in its circle")
        self._demand = self._demand.scaled(inside, event.value)

    def change_tpr(self, event: Event) -> None:
        self.tpr = event.value

    # Money

    def receive_budget(self, event: Event) -> None:
        self._book("budget", event.amount_cents)

    def cut_budget(self, event: Event) -> None:
        self._book("cut", max(event.amount_cents, -self.balance_cents))

    def _book(self, kind: LedgerKind, amount_cents: int, site: str | None = None) -> None:
        self.balance_cents += amount_cents
        reason = f"{kind} {site}" if site else "budget cut" if kind == "cut" else kind
        entry = LedgerEntry(self.today, amount_cents, self.balance_cents, reason, kind, site)
        self.journal.append(entry)

    def repeat(self, deed: Deed) -> None:
        if deed.site is None:
            self._book(deed.kind, deed.amount_cents)
            return
        order, fibre = self._draft(deed.site, deed.fibre_cents, digs=deed.fibre_cents > 0)
        order = replace(order, cost_cents=-deed.amount_cents, fibre_cents=deed.fibre_cents)
        self._place(replace(order, chosen_by=deed.chosen_by), fibre)

    def price_cents(self, site: str) -> int:
        """Without its fibre."""
        return self.agreed_cents.get(site, self.scenario.cost_cents(self.scenario.sites[site]))

    def quotes_cents(self) -> Floats:
        """Today's price of each NR row, fibre included: infinite where no street leads to it."""
        return self._site_cents() + self._fibre_cents()

    def _site_cents(self) -> Floats:
        cents = self._list_cents.copy()
        for site, agreed in self.agreed_cents.items():
            cents[self.network.nr.row[site]] = agreed
        return cents

    def _fibre_cents(self) -> Floats:
        per_m, xy_m = self.scenario.settings.costs.fibre_per_m, self.network.nr.xy_m
        if not per_m:
            return np.zeros(len(xy_m))
        if self._fibre_quotes is None or self._fibre_quotes[0] is not self.fibre:
            self._fibre_quotes = self.fibre, np.round(100 * per_m * self.fibre.distances_m(xy_m))
        return self._fibre_quotes[1]

    # Sites

    def _is_taken(self, site: str) -> bool:
        return site in self.ordered or site not in self.scenario.sites

    def open_window(self, event: Event) -> None:
        if event.site in self.withdrawn:
            raise NothingToDo("it has lapsed")
        self.sign(event)

    def sign(self, event: Event) -> None:
        if self._is_taken(event.site):
            raise NothingToDo("it is ordered or built already")
        if event.site in self.available and event.cost_cents is None:
            raise NothingToDo("it is available already")
        if event.cost_cents is not None:
            self.agreed_cents[event.site] = event.cost_cents
        self.available.add(event.site)
        self.withdrawn.discard(event.site)
        self.journal.append(SiteChange(self.today, event.site, "agreed"))

    def close_window(self, event: Event) -> None:
        if event.site not in self.available:
            raise NothingToDo("it is not available")
        self.available.remove(event.site)
        self.journal.append(SiteChange(self.today, event.site, "lapsed"))

    def lapse(self, event: Event) -> None:
        """Also for a site whose `available_from` is still to come."""
        if self._is_taken(event.site):
            raise NothingToDo("it is ordered or built already, and that stands")
        if event.site in self.withdrawn:
            raise NothingToDo("it has lapsed already")
        self.withdrawn.add(event.site)
        self.available.discard(event.site)
        self.journal.append(SiteChange(self.today, event.site, "lapsed"))

    def force_build(self, event: Event) -> None:
        if self._is_taken(event.site):
            raise NothingToDo("it is ordered or built already")
        order, fibre = self._draft(event.site, np.inf)
        if order.cost_cents > self.balance_cents:
            raise RunFailed(
                f"{event.where}: the forced build of {event.site!r} on {self.today} costs "
                f"{order.cost_cents / 100:,.2f}; the balance is {self.balance_cents / 100:,.2f}"
            )
        self._place(replace(order, chosen_by="operator"), fibre)

    def caps_passed(self) -> list[str]:
        has_caps = self.scenario.settings.caps != CapSettings()
        return self.network.caps_passed(self.committed) if has_caps else []

    def order(self, sites: list[str]) -> None:
        """Nearest to the fibre first, so that the others can share its trench."""
        quoted_cents, row = self._fibre_cents(), self.network.nr.row
        for site in sorted(sites, key=lambda site: (quoted_cents[row[site]], site)):
            self._place(*self._draft(site, quoted_cents[row[site]]))

    def _draft(
        self, name: str, quoted_fibre_cents: float, digs: bool = False
    ) -> tuple[Order, Fibre]:
        site, plane = self.scenario.sites[name], self.scenario.territory.plane
        per_m = self.scenario.settings.costs.fibre_per_m
        trench = self.fibre.route(site.x_m, site.y_m) if per_m or digs else ()
        fibre_cents = int(min(to_cents(per_m * length_m(trench)), quoted_fibre_cents))
        xy_m = np.array([(site.x_m, site.y_m)])
        lon, lat = plane.to_degrees(xy_m)[0].tolist() if plane else (None, None)
        order = Order(
            date=self.today,
            site=name,
            chosen_by="planner",
            cost_cents=self.price_cents(name) + fibre_cents,
            fibre_cents=fibre_cents,
            fibre_m=length_m(trench),
            trench=json.dumps(np.round(trench, 1).tolist()) if trench else None,
            x=site.x_m,
            y=site.y_m,
            lat=lat,
            lon=lon,
        )
        return order, self.fibre.with_site(site.x_m, site.y_m, trench)

    def _place(self, order: Order, fibre: Fibre) -> None:
        self.fibre = fibre
        self.available.discard(order.site)
        self.ordered[order.site] = self.committed[order.site] = None
        self.works[order.site] = Works(order.site)
        self.journal.append(order)
        self._book("order", -order.cost_cents, order.site)

    def planned_build_days(self, site: str) -> int:
        return self.scenario.build_days(self.scenario.sites[site])

    def start_works(self, works: Works) -> None:
        works.started, works.planned_days = self.today, self.planned_build_days(works.site)
        works.days = self.luck.build_days(works.site, works.planned_days)

    def delay(self, event: Event) -> None:
        if event.site not in self.works:
            raise NothingToDo("it is not on order")
        self.works[event.site].delay_days += event.days
        self.journal.append(SiteChange(self.today, event.site, "delayed"))

    def switch_on(self, site: str) -> None:
        del self.works[site]
        self.gnbs[site] = None
        self.new_gnbs += 1
        self.journal.append(SiteChange(self.today, site, "on_air"))

    def retire(self, event: Event) -> None:
        on_air = self.enbs if event.tier == "lte" else self.gnbs
        if event.site not in on_air:
            raise NothingToDo("it is not on air")
        del on_air[event.site]
        if event.tier == "nr":
            del self.committed[event.site]
            self.new_gnbs -= event.site in self.ordered
        self.journal.append(SiteChange(self.today, event.site, "retired", event.tier))

    # The planner's view

    def can_pay_for_a_site(self) -> bool:
        if not self.available or self.balance_cents < self._site_cents().min():
            return False  # before any fibre is priced
        on_offer = self.quotes_cents()[self.network.nr.rows(self.available)]
        return bool((on_offer <= self.balance_cents).any())

    @property
    def view(self) -> View:
        """A forecast is part of a choice, and so stays on the planner's draws."""
        return self.network.planning if self.replicate is None else self.network.reported

    def evaluate(self) -> Evaluation:
        """What the stations on air give."""
        return self.view.evaluate(self.enbs, self.gnbs, self.users, self.goal)

    def problem(self) -> Problem:
        return self.network.problem(self.situation(), self.network.planning)

    def situation(self) -> Situation:
        quotes_cents, row = self.quotes_cents(), self.network.nr.row
        return Situation(
            enbs=self.enbs,
            fixed=self.committed,
            candidates=[site for site in self.available if quotes_cents[row[site]] < np.inf],
            money=Limit(np.nan_to_num(quotes_cents, posinf=0.0), self.balance_cents),
            users=self.users,
            goal=self.goal,
            seed=seed_from(self.scenario.settings.seed, "plan", self.today),
        )
