"""Ratios as horizontal bars in SVG, one panel under the other, on one scale."""

import math
from collections import namedtuple
from html import escape

Bar = namedtuple("Bar", "label ratio target")

WIDTH, LEFT, RIGHT, ROW = 760, 240, 60, 26


def text(x, y, content, **attributes):
    more = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in attributes.items())
    return f'<text x="{x:.0f}" y="{y}"{more}>{escape(content)}</text>'


def draw(panels):
    """`panels` maps a title to its bars."""
    most = math.ceil(max(max(bar[1:]) for bars in panels.values() for bar in bars))
    unit = (WIDTH - LEFT - RIGHT) / most
    parts = [text(16, 26, "Speed of ThemisDB as a multiple of its peer's", font_weight="bold"),
             text(16, 46, "The dashed line is the peer, and the black mark the target.")]
    y = 56
    for title, bars in panels.items():
        y += ROW
        parts.append(text(16, y, title, font_weight="bold"))
        top = y + 8
        for label, ratio, target in bars:
            y += ROW
            colour = "#3573b9" if ratio >= target else "#d98a2b"
            parts += [
                text(LEFT - 8, y, label, text_anchor="end"),
                f'<rect x="{LEFT}" y="{y - 14}" width="{ratio * unit:.0f}" height="18" '
                f'fill="{colour}"/>',
                f'<path d="M{LEFT + target * unit:.0f} {y - 16}v22" stroke="#000" '
                'stroke-width="2"/>',
                text(LEFT + max(ratio, target) * unit + 6, y, f"{ratio:.2f}")]
        parts.append(f'<path d="M{LEFT + unit:.0f} {top}V{y + 8}" stroke="#555" '
                     'stroke-dasharray="3"/>')
        y += 10
    return (f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y + 12}" '
            f'width="{WIDTH}" font-family="sans-serif" font-size="13">\n'
            '<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n")
