"""The speed and memory ratios of docs/performance.md. Run it while the machine does nothing else."""

import batch
import medians
import transcode

if __name__ == "__main__":
    medians.main()
    transcode.main()
    batch.main()
