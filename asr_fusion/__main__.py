"""`python -m asr_fusion`, for launchers such as `torchrun`."""

from asr_fusion.cli import main

if __name__ == "__main__":
    main(prog_name="asr-fusion")
