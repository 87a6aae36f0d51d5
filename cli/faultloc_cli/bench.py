"""`faultloc bench`."""

import argparse
import sys
from pathlib import Path

from faultloc.errors import InputError
from faultloc_cli import printing
from faultloc_cli.targets import add_target_arguments
from faultloc_hil.bench.figures import measure
from faultloc_hil.targets.rp2040.image import cache_folder

_LABELS = {
    "cycles_per_sample": "Sample path, a second with a fault, cycles a sample",
    "healthy_cycles_per_sample": "  on a healthy line",
    "healthy_cycles_per_sample_in_32s": "  the same in blocks of 32 samples, not 8",
    "assembly_kernel_cycles_per_sample": "  its kernel alone, in assembly",
    "viper_kernel_cycles_per_sample": "  its kernel alone, in viper",
    "float_dft_cycles_per_sample": "Baseline: a float DFT",
    "ulab_dft_cycles_per_sample": "Baseline: an ulab DFT",
    "bytes_allocated_per_sample": "Bytes allocated a sample",
    "times_real_time": "Times real time",
    "reference_times_real_time": "Baseline: the host",
    "fit_ms_viper": "The fit after a fault in viper, ms",
    "fit_ms_ulab": "  on ulab",
    "fit_ms_bytecode": "  with neither",
    "pick_up_ms": "Pick-up, ms",
    "pick_up_ms_series": "  with a series capacitor",
    "locate_ms": "Window's end to location, ms",
    "locate_ms_series": "  with a series capacitor",
    "locate_ms_feeder": "  on a feeder of 16 sections",
    "locate_ms_two_ends": "The same between two boards, ms",
    "locate_ms_two_ends_series": "  with a series capacitor",
    "samples_lost": "Samples lost",
    "heap_kb": "Heap in use, code included, kB",
    "heap_kb_one_end": "  with no peer",
    "heap_kb_series": "  with a series capacitor",
    "heap_kb_feeder": "  on a feeder of 16 sections",
    "stack_bytes": "Deepest stack, interrupts included, bytes",
    "protected_cycles_per_sample": "With three zones and three overcurrent elements, cycles a sample",
    "protected_healthy_cycles_per_sample": "  on a healthy line",
    "protected_standing_cycles_per_sample": "  in a fault that stands, with all six picked up",
    "protected_bytes_allocated_per_sample": "  bytes allocated a sample",
    "protected_heap_kb": "  heap in use, with the locator, kB",
    "protected_locate_ms": "  window's end to location, ms",
    "protected_trip_ms": "  inception to the trip pin, ms",
    "protected_trip_ms_in_typical_erase": "  the same during a flash erase of 45 ms",
    "protected_trip_ms_in_longest_erase": "  the same during one of 400 ms",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target_arguments(parser, "emulator")
    parser.add_argument(
        "--ulab-image",
        type=Path,
        metavar="UF2",
        help="a MicroPython image with ulab, for its baselines (default: ~/.cache/faultloc/rp2040-ulab.uf2)",
    )


def _announce(stage: str) -> None:
    print(f"Measuring {stage}...", file=sys.stderr, flush=True)


def run(arguments: argparse.Namespace) -> int:
    on, cached = arguments.on or ["emulator"], cache_folder() / "rp2040-ulab.uf2"
    if on != ["rp2040"] and (arguments.image or arguments.ulab_image):
        raise InputError("An image is only for `--on rp2040`. Add that, or leave the image out.")
    ulab_image = arguments.ulab_image or (cached if cached.exists() else None)
    figures = measure(on, arguments.image, ulab_image, _announce)
    if arguments.json:
        printing.print_json(figures)
        return 0
    printing.print_table(
        (label, f"{figures[key]:,.1f}".removesuffix(".0").rjust(9))
        for key, label in _LABELS.items()
        if key in figures
    )
    if on == ["rp2040"]:
        print("\nThese figures are emulated, at 125 MHz with no flash wait states.")
        if not ulab_image:
            print("Give --ulab-image to measure ulab as well.")
    return 0
