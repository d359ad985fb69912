"""Fills the report's template."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.metadata import version

import jinja2

from whirlguard.desk.estimate import estimate_shaft
from whirlguard.desk.impact import Plane
from whirlguard.desk.plots.impact import draw_impact
from whirlguard.desk.report import figures
from whirlguard.desk.report.evidence import Evidence
from whirlguard.desk.report.methods import compare_methods, disagreement, fit_as_white_did
from whirlguard.desk.report.verdict import Verdict, duration, elapsed, time_origin_s

_LINE_WORDS = {"resonance": "Resonance", "mains": "Mains hum", "tone": "Steady tone"}


def render_page(evidence: Evidence, verdict: Verdict, planes: Sequence[Plane] = ()) -> bytes:
    """`planes` are those of a hammer test. Every text is escaped, and nothing is fetched."""
    white = fit_as_white_did(evidence)
    methods = compare_methods(evidence, white)
    plots = [
        *figures.response_plots(evidence, white, verdict.safe_rpm),
        *figures.spectrum_plots(evidence),
        *figures.course_plots(evidence),
    ]
    if planes:
        caption = "The hammer test's frequency response, with its modes marked."
        plots.append(figures.make_plot("Impact test", caption, partial(draw_impact, planes=planes)))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("whirlguard.desk.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        rig_name=evidence.rig.name,
        source=": ".join(evidence.facts[0]),
        written=time.strftime("%Y-%m-%d"),
        version=version("whirlguard"),
        verdict=verdict,
        methods=methods,
        disagreement=disagreement(methods),
        plots=plots,
        log=evidence.log,
        elapsed=partial(elapsed, evidence),
        lines=evidence.lines,
        line_words=_LINE_WORDS,
        impact=evidence.impact,
        test_facts=[*evidence.facts, *_test_facts(evidence)],
        rig_facts=[*_rig_facts(evidence), *_shaft_facts(evidence)],
        is_replay=evidence.is_replay,
    )
    return page.encode(errors="replace")


def _test_facts(evidence: Evidence) -> Iterator[tuple[str, str]]:
    log = evidence.log
    if log.window_count:
        start_s = log.start_s if evidence.is_replay else time_origin_s(evidence)
        yield "Length", f"{duration(log.last['t_s'] - start_s)}, in {log.window_count} windows"
    if log.cycle_count:
        yield "Endurance cycles", str(log.cycle_count)
    if log.top_rpm:
        critical_rpm = log.last.get("critical_rpm")
        share = f", {log.top_rpm / critical_rpm:.0%} of critical" if critical_rpm else ""
        yield "Top speed", f"{log.top_rpm:.0f} rpm{share}"
    if log.widest:
        speed = f" at {log.widest['speed_rpm']:.0f} rpm" if log.widest.get("speed_rpm") else ""
        yield "Largest radius", f"{log.widest['radius_mm']:.3f} mm{speed}"
    if "runout_mm" in log.last:
        yield "Runout", f"{log.last['runout_mm']:.3f} mm"
    if "unbalance_mm_s2" in log.last:
        yield "Unbalance, CU", f"{1e6 * log.last['unbalance_mm_s2']:.3g} × 10⁻⁶ mm·s²"


def _rig_facts(evidence: Evidence) -> Iterator[tuple[str, str]]:
    limits = evidence.rig.limits
    yield "Radius limit", f"{limits.radius_mm:g} mm, zero to peak"
    yield "Speed limit", f"{limits.speed_rpm:g} rpm"
    yield "Margin limit", f"{100 * limits.margin:.3g}%" if limits.margin else "off"
    yield "Probes", ", ".join(f"{p.column} at {p.angle_deg:g}°" for p in evidence.rig.probes)


def _shaft_facts(evidence: Evidence) -> Iterator[tuple[str, str]]:
    shaft = evidence.rig.shaft
    if not shaft.sections:
        return
    found, first = estimate_shaft(shaft), shaft.sections[0]
    shape = f"{len(shaft.sections)} sections"
    if "beam_rpm" in found:
        shape = (
            f"Ø{first.od_mm:g} × {first.id_mm:g} mm tube"
            if first.id_mm
            else f"Ø{first.od_mm:g} mm bar"
        )
    yield "Shaft", f"{shape}, {shaft.length_mm:g} mm long, {found['mass_kg']:.3g} kg"
    material = shaft.properties
    yield "Material", f"E {material.youngs_pa / 1e9:g} GPa, {material.density_kg_m3:g} kg/m³"
    supports = " and ".join(f"{each / 1e6:g}" for each in shaft.support_n_per_m or ())
    yield (
        "Supports",
        f"{'–'.join(shaft.ends)}, {f'{supports} MN/m' if supports else 'taken as rigid'}",
    )
    if "failure_mode" in found:
        strength = f"{'an assumed' if shaft.yield_pa is None else 'a'} yield strength"
        yield (
            "Would fail by",
            (
                f"{'buckling' if found['failure_mode'] == 'buckle' else 'yielding'},"
                f" at {strength} of {material.yield_pa / 1e6:g} MPa"
            ),
        )
