"""Usage: topology_report.py BUILD_FOLDER. Prints what topology rules cost."""

import sys

from core_runs import measure

ROWS = {
    "gang/two-levels": "A gang of 512, together by block and softly by rack",
    "gang/default": "The same gang under `--topology block,rack`",
    "task/zone": "A task that is spread over 3 zones",
    "task/soft": "The same, softly",
    "task/rack": "A task that is spread over 1,250 racks",
    "task/apart": "A task that keeps apart from its job's others",
    "task/default": "A task without rules, under `--topology block,rack`",
}


def main(build: str) -> None:
    runs = measure(build, "^topology/")

    def ratio(policy: str, row: str) -> str:
        plain = runs[f"topology/{policy}/{row.split('/')[0]}/plain"]["cpu_time"]
        return f"{runs[f'topology/{policy}/{row}']['cpu_time'] / plain:.1f}×"

    print("\n| Time to place, over the same without rules | `rps-dsf` | `pack` |\n|---|--:|--:|")
    for row, label in ROWS.items():
        print(f"| {label} | {ratio('rps-dsf', row)} | {ratio('pack', row)} |")
    print(f"\nTo clear one rack by preemption takes {ratio('drf', 'preempt/rack')} as long as to "
          "clear any 16 servers.")


if __name__ == "__main__":
    main(*sys.argv[1:])
