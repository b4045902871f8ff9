version: 1
input: {path: ../samples/street.mp4, reference: ../samples/street.mp4, start: "0:00.04", duration: 1, frames: 4,
        rate: 25, size: 128x64, timeout: 3, deinterlace: true, strict: true, stream: 0, ca_file: ca.pem,
        insecure: true}
deinterlace: true
color: gray
seed: 2
threads: 2
overwrite: true
noise: ["salt_pepper:density=5%"]
filters:
  - Fuzzy-Median: {method: b, protect: [[0, 0, 8, 8], 8x8+8+8, {x: 16, y: 0, width: 8, height: 8}]}
  - dirt: {effort: fast, force: true, during: ["0-0.08", "00:00:00:03-00:00:00:05"]}
  - none
output: {path: ..\out\every.mkv, codec: h264, crf: 20, preset: ultrafast, pixel_format: yuv444p, view: removed,
         options: {tune: film}, profile: high444, overwrite: true}
metrics: {path: ../out/every.jsonl, measures: [psnr, ssim, iqi], overwrite: true}
report: ../out/every.html
