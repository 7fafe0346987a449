"""A figure that can be clicked and dragged on."""

from collections.abc import Callable

from anywidget import AnyWidget
from traitlets import Bytes, Unicode

from pdba.study.style import Figure
from pdba.study.widgets.live import Sliders

# The page's half of `_Picture`. A ring follows the pointer at once, since the figure takes a moment
# to catch up. During a drag, at most one position is sent every 100 ms.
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


class _Picture(AnyWidget):
    """Sends where a drag began and where it is now, as fractions from the lower left corner."""

    _esm = SCRIPT
    value = Bytes().tag(sync=True)
    alt = Unicode().tag(sync=True)


class ClickableSliders(Sliders):
    """`Sliders` that call `on_point(x, y, released)` when the figure is clicked or dragged on.

    x and y are in the units of the axes on which the drag began. Set `on_point` before showing it.
    """

    on_point: Callable[[float, float, bool], None]
    clickable_axes = slice(None)

    def _make_picture(self) -> _Picture:
        picture = _Picture()
        picture.on_msg(lambda _widget, content, _buffers: self.pointer(**content))
        return picture

    def _show(self, figure: Figure) -> None:
        self.picture.alt = figure.described()
        super()._show(figure)
        self._shown = figure

    def pointer(self, start: list[float], at: list[float], done: bool) -> None:
        """Handle a message from the page."""
        for ax in self._shown.axes[self.clickable_axes]:
            if ax.get_position().contains(*start):
                to_data = self._shown.transFigure + ax.transData.inverted()
                x, y = to_data.transform(at).tolist()
                self.on_point(x, y, done)
