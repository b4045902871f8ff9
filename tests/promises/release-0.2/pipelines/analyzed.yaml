# 128×64, judged at 6 places.
# Found sensor noise of σ 3.2, at 2 of them.
#
#       time  impulses      dirt   weather     sigma
#     0:00.0         -         -         -         -
#     0:00.0         -         -         -         -
#     0:00.1         -         -         -         -
#     0:00.1         -         -         -         -
#     0:00.2         -         -         -       3.8
#     0:00.2         -         -         -       2.7

version: 1
input: ../samples/street.mp4
filters:
  - denoise: {floor: 2}
output: ../samples/street.clean.mp4
