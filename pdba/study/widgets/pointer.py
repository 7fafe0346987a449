"""A figure that can be clicked and dragged on."""

from collections.abc import Callable
from typing import Any

import anywidget
import traitlets

from pdba.study.style import Figure
from pdba.study.widgets.live import Sliders

# A ring follows the pointer at once, since the figure takes a moment to catch up.
SCRIPT = """
function render({ model, el }) {
  const frame = el.appendChild(document.createElement("div"));
  const image = frame.appendChild(document.createElement("img"));
  const ring = frame.appendChild(document.createElement("div"));
  frame.style.cssText = "position:relative; display:inline-block; max-width:100%";
  image.style.cssText = "display:block; max-width:100%; cursor:crosshair; touch-action:none";
  ring.style.cssText = "position:absolute; width:14px; height:14px; margin:-9px; display:none;"
    + "border:2px solid #D55E00; border-radius:50%; pointer-events:none";
  image.className = "pdba-pointer";
  image.draggable = false;

  function show() {
    URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(new Blob([model.get("value")], { type: "image/png" }));
    image.alt = model.get("alt");
  }

  let start = null, sent = 0;
  function follow(event) {
    if (!start && (event.type !== "pointerdown" || event.button)) return;
    const box = image.getBoundingClientRect(), done = event.type === "pointerup";
    const at = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
    start ??= at;
    Object.assign(ring.style, {
      left: `${100 * at[0]}%`, top: `${100 - 100 * at[1]}%`, display: done ? "none" : "block",
    });
    if (done || event.timeStamp > sent + 100) {
      sent = event.timeStamp;
      model.send({ start, at, done });
    }
    if (done) start = null;
    else image.setPointerCapture(event.pointerId);
  }

  image.onpointerdown = image.onpointermove = image.onpointerup = follow;
  image.onpointercancel = () => { start = null; ring.style.display = "none"; };
  model.on("change:value", show);
  show();
}
export default { render };
"""


class _Picture(anywidget.AnyWidget):
    """Sends where a drag began and where it is, as fractions from the lower left corner."""

    _esm = SCRIPT
    value = traitlets.Bytes().tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)


class Pointed(Sliders):
    """Calls `on_point(x, y, released)` in the units of the axes that the pointer went down on."""

    on_point: Callable[[float, float, bool], None] | None = None
    live_axes = slice(None)

    def make_picture(self) -> Any:
        picture = _Picture()
        picture.on_msg(lambda _widget, content, _buffers: self.pointer(**content))
        return picture

    def show(self, figure: Figure) -> None:
        self.picture.alt = figure.described()
        super().show(figure)
        to_pixels = figure.transFigure
        self._axes: list[tuple[Any, Any]] = [
            (ax.get_position(), (to_pixels + ax.transData.inverted()).frozen())
            for ax in figure.axes[self.live_axes]
        ]

    def pointer(self, start: list[float], at: list[float], done: bool) -> None:
        for box, to_data in self._axes:
            if box.contains(*start) and self.on_point:
                x, y = to_data.transform(at)
                self.on_point(float(x), float(y), done)
