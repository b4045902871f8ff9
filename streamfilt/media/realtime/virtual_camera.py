"""Shows the video to other programs as a camera, through pyvirtualcam."""

from typing import Any

import cv2
from av import VideoFrame

from ...config.model import Output
from ...core.frame import Frame
from ...errors import OutputError, PipelineError
from ..frame_conversion import to_display
from ..read.source import Source
from ..write.sink import Sink
from .live_source import LiveSource
from .network_sink import Pace

ANY = "camera:virtual"


class VirtualCamera(Sink):
    """`camera:virtual` is the first virtual camera there is. `camera:NAME` or `/dev/videoN` chooses one."""

    def __init__(self, spec: Output, source: Source) -> None:
        super().__init__(spec)
        try:
            import pyvirtualcam
        except ImportError:
            raise PipelineError(
                f"Writing to {spec.path} needs pyvirtualcam. Install it with: pip install 'streamfilt[virtualcam]'"
            ) from None
        self._open, self._source = pyvirtualcam.Camera, source
        self._pace = None if source.live else Pace()
        self._camera: Any = None

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        pixels = to_display(frame)
        if self._pace:
            self._pace.wait(frame)
        try:
            if self._camera is None:
                device = None if self._name == ANY else self._name.removeprefix("camera:")
                # Drivers take 4:2:0, and so even sizes.
                width, height = (side + side % 2 for side in pixels.shape[1::-1])
                self._camera = self._open(width, height, float(self._source.rate), device=device)
            size = self._camera.width, self._camera.height
            self._camera.send(pixels if pixels.shape[1::-1] == size else cv2.resize(pixels, size))
        except (RuntimeError, ValueError) as error:
            raise OutputError(
                f"Cannot write to {self._name}: {str(error).strip().rstrip('.')}. "
                "It needs v4l2loopback on Linux, or OBS on macOS and Windows."
            ) from None

    def close(self, whole: bool = True) -> None:
        source = self._source
        live = isinstance(source, LiveSource) and source.sound.layout
        self._lose(["the sound"] * bool(live or (source.passthrough and source.passthrough.container.streams.audio)))
        super().close()
        self.discard()

    def discard(self) -> None:
        if self._camera is not None:
            self._camera.close()
            self._camera = None
