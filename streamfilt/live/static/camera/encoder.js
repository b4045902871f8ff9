// A worker that turns each camera frame into a JPEG. On the page's own thread, browsers encode only when idle.
const QUALITY = 0.92; // any less begins to smear single-pixel noise
const canvas = new OffscreenCanvas(16, 16);
const context = canvas.getContext("2d", { alpha: false, willReadFrequently: true });

onmessage = async ({ data: { frame, limits } }) => {
  try {
    const sides = [frame.displayWidth ?? frame.width, frame.displayHeight ?? frame.height];
    const scale = Math.min(1, limits[0] / Math.max(...sides), limits[1] / Math.min(...sides));
    const [width, height] = sides.map((side) => 2 * Math.floor((side * scale) / 2)); // 4:2:0 needs even sides
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.drawImage(frame, 0, 0, width, height);
    frame.close();
    postMessage(await canvas.convertToBlob({ type: "image/jpeg", quality: QUALITY }));
  } catch {
    frame.close();
    postMessage(null);
  }
};
