"""The words and figures of the instructions as plain data, from which both the page and the PDF are set."""

from typing import Any

from assembly_report.instructions.manual import Manual, Page
from assembly_report.instructions.parts_list.bom import Item, namesake_caution, size_text
from assembly_report.verdict import counted
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.physics import DEFAULT_DENSITY

LEGEND = (
    ("#ffa826", "Orange parts are the ones to add. They are drawn pulled back along their path."),
    ("#c4161c", "A red arrow shows the way in. It is dashed where it runs behind another part."),
    ("#8fdbb3", "A green shape shows where the part ends up. It is paler where it lies inside or behind other parts."),
    ("#8cc3fa", "Blue parts must be held during the step."),
)
DOCUMENT_WORDS = {"number": "document", "revision": "revision"}


def contents(manual: Manual) -> dict[str, Any]:
    """A picture is given by its name in `pictures_of`."""
    assembly = manual.plan.assembly
    parts, items = counted(len(assembly.parts), "part"), counted(len(manual.items), "item")
    steps, assumed = counted(len(manual.pages), "step"), counted(len(manual.plan.assumptions), "assumption")
    is_guessed = any(part.density == DEFAULT_DENSITY for part in assembly.parts.values())
    document = assembly.process.document
    issue = ", ".join(f"{word} {document[key]}" for key, word in DOCUMENT_WORDS.items() if key in document)
    return {
        "name": document.get("title", assembly.name),
        "summary": f"{issue[:1].upper()}{issue[1:]}. " * bool(issue)
        + f"{parts}, listed as {items}, go together in {steps}."
        + (f" The plan rests on {assumed}." if manual.plan.assumptions else ""),
        "legend": LEGEND,
        "mass_note": f"Where the material is only guessed, the mass is that at {DEFAULT_DENSITY:g} kg/m³." * is_guessed,
        "items": [_item(item) | {"caution": namesake_caution(item, manual.items)} for item in manual.items],
        "chapters": [
            {"title": each.title, "steps": [_step(page, manual) for page in each.pages]} for each in manual.chapters
        ],
        "assumptions": [_assumption(each, manual) for each in manual.plan.assumptions],
    }


def pictures_of(manual: Manual) -> dict[str, str]:
    items = {f"item-{label}": picture for label, picture in manual.thumbnails.items()}
    return {"cover": manual.cover} | items | {f"step-{page.number}": page.picture for page in manual.pages}


def _assumption(assumption: Assumption, manual: Manual) -> str:
    """Its text has the names of the plan, but the reader knows the parts by their numbers."""
    named = set(assumption.parts)
    numbers = [item.number for item in manual.items if any(not named.isdisjoint(unit) for unit in item.units)]
    return assumption.text + (f" See item{'s' * (len(numbers) > 1)} {', '.join(numbers)}." if numbers else "")


def _item(item: Item) -> dict[str, object]:
    grams = 1000 * item.mass
    kind = f"{len(item.units[0])} parts that arrive fitted" if item.members else item.fastener
    return {
        "number": item.number,
        "picture": f"item-{item.number}",
        "name": item.name,
        "remark": ", ".join(filter(None, [item.part_number, kind, item.material])),
        "count": len(item.units),
        "size": size_text(item),
        "mass": f"{item.mass:.1f} kg"
        if grams >= 999.5
        else f"{float(f'{grams:.3g}'):g} g"
        if grams >= 0.01
        else "< 0.01 g",
    }


def _step(page: Page, manual: Manual) -> dict[str, object]:
    title, callout = "Turn the work over", page.callout
    if callout:
        details = ", ".join(filter(None, ["" if callout.is_subassembly else callout.reference, callout.fastener]))
        title = f"{callout.count} \N{MULTIPLICATION SIGN} {callout.name}" + (f" ({details})" if details else "")
    return {
        "number": page.number,
        "title": title,
        "thumbnail": f"item-{callout.label}" if callout and callout.label in manual.thumbnails else None,
        "text": page.text,
        "notes": page.notes,
        "picture": f"step-{page.number}",
    }
