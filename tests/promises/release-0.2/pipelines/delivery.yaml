input: ../samples/street.mp4
filters: [median]
output: {path: ../out/delivery.mp4, bitrate: 200k}
