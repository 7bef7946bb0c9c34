"""cad-assembly kuka-files"""

from argparse import Namespace

from assembly_base.files import write_atomically
from assembly_run.paths import check_output
from assembly_run.terminal import printable, say
from kuka_rsi_hw.controller_files import controller_files

PROGRAM_FOLDER, CONTEXT_FOLDER = r"KRC:\R1\Program", r"C:\KRC\ROBOTER\Config\User\Common\SensorInterface"


def main(options: Namespace) -> bool:
    check_output(options.output)
    given = {"Close": options.gripper_close, "Open": options.gripper_open, "Holding": options.gripper_holding}
    gripper = {name: number for name, number in given.items() if number is not None}
    files = controller_files(
        options.address, options.port, options.rsi, options.cycle, options.correction_limit, gripper
    )
    for name, content in files.items():
        write_atomically(options.output / name, content)
        print(
            printable(
                f"{options.output / name}  goes to  {PROGRAM_FOLDER if name.endswith('.src') else CONTEXT_FOLDER}"
            )
        )
    say("These files have never been loaded on a real controller. docs/kuka.md says what to check.")
    return True
