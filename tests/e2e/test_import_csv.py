"""What `fairfill import` makes of spreadsheets."""

import pytest

from harness.importing import EXAMPLES, Imported, imported, refusal
from harness.programs import fairfill


def test_servers():
    result = imported((EXAMPLES / "servers.csv").read_text())
    assert list(result.servers) == [
        "general-0", "general-1", "general-2", "storage", "gpu-0", "gpu-1"]
    assert result.servers["storage"] == {
        "capacity": {"cpu": "16", "memory": "64000Mi"}, "labels": {"zone": "b"},
        "taints": ["team=data:NoSchedule", "slow"]}
    assert result.servers["gpu-1"]["capacity"] == {"cpu": "96", "memory": "1536Gi", "gpu": "8"}
    assert result.warnings == []


def test_frameworks():
    result = imported((EXAMPLES / "frameworks.csv").read_text())
    assert result.frameworks == {
        "web": {"demand": {"cpu": "0.5", "memory": "512Mi"}, "max_tasks": 1200,
                "selector": "zone in (a, b)"},
        "train": {"demand": {"cpu": "8", "memory": "64Gi", "gpu": "1"}, "weight": 2.5,
                  "tolerations": ["gpu"]}}
    assert result.warnings == []


@pytest.mark.parametrize("heading, cell, options, capacity", [
    ("cpu_milli", "1500", [], {"cpu": "1.5"}),
    ("RAM GB", "1.024", [], {"memory": "1024M"}),
    ("memory [MiB]", "1.024E+03", [], {"memory": "1Gi"}),
    ("Memory (MiB)", "2 GiB", [], {"memory": "2Gi"}),
    ("Memory \uff08Gi b\uff09", "2", [], {"memory": "2Gi"}),
    ("memory", "8589934592", [], {"memory": "8Gi"}),
    ("RAM GB", "2", ["--unit", "memory=GiB"], {"memory": "2Gi"}),
    ("memory", "2", ["--unit", "memory=B"], {"memory": "2"}),
    ("Ephemeral-Storage (Ti)", "1", [], {"ephemeral-storage": "1Ti"}),
    ("Cards", "2", ["--column", "cards=nvidia.com/gpu"], {"nvidia.com/gpu": "2"}),
    ("Scratch (GiB)", "3", ["--column", "Scratch (GiB)=disk"], {"disk": "3Gi"}),
])
def test_units(heading, cell, options, capacity):
    assert imported(f"host,{heading}\na,{cell}\n", *options).servers == {
        "a": {"capacity": capacity}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sheet_as_saved_in_europe(tmp_path, encoding):
    path = tmp_path / "sheet.csv"
    path.write_bytes(
        'Servers: March;;;\r\n;;;\r\nName;CPU;Memory;Labels;\r\n'
        'Zürich;1\u00a0200;"1,5 GiB";"a=1; spot";\r\n;;;\r\nTotal;1200;;\r\nChecked today\r\n'
        .encode(encoding))
    result = Imported(fairfill("import", path, "--json"))
    assert result.servers == {"Zürich": {"capacity": {"cpu": "1200", "memory": "1536Mi"},
                                         "labels": {"a": "1", "spot": ""}}}
    assert result.warned("totals") == f"{path}:6, {path}:7"


def test_an_empty_amount():
    result = imported("host,cpu,memory,gpu\na,1,1Gi,\nb,1,,-\n")
    assert result.servers["b"] == {"capacity": {"cpu": "1"}}
    assert result.warned("count as 0") == "<stdin>:3"


def test_other_columns():
    table = "name,cpu,Rack No,owner\na,1,12,ops\n"
    result = imported(table, "--column", "owner=ignore")
    assert result.servers == {"a": {"capacity": {"cpu": "1"}, "labels": {"rack_no": "12"}}}
    assert result.warned("are labels") == "Rack No"
    assert result.warned("--rows") == "<stdin>"
    result = imported(table, "--rows", "frameworks", "--column", "Rack No=max_tasks")
    assert result.frameworks == {"a": {"demand": {"cpu": "1"}, "max_tasks": 12}}
    assert result.warned("left out") == "owner"


@pytest.mark.parametrize("table, options, message", [
    ("host,memory\na,64\n", [], "<stdin>:2: memory: has no unit"),
    ('host,CPUs\n\na,"1,024"\n', [], "<stdin>:3: CPUs: could mean thousands or a fraction"),
    ("host,cpu\na,N/A\n", [], "<stdin>:2: cpu: expected a number"),
    ("host,cpu\n,1\n", [], "<stdin>:2: host: is empty"),
    ("host,cpu,taints\na,1,do not use\n", [], "taints[0]: expected key[=value][:Effect]"),
    ("host,cpu\na,1\na,2\n", [], "<stdin>:3: name: used twice, first at <stdin>:2"),
    ("host,cpu,count\na,1,1e9\n", [], "count: must be from 0 to 200000"),
    ("host,cpu,state\na,1,up\n", [], "state: expected active, cordoned or draining"),
    ("host,cpu,labels\na,1,a=1 b=2\n", [], "labels: expected such as zone=a"),
    ("framework,cpu\nf,0\n", [], "demand: a task must need some"),
    ("sn,cpu\na,1\n", [], '--column "sn=name"'),
    ("host,rack\na,1\n", [], "no column is a resource"),
    ("host,gpu,gpu_milli\na,1,1\n", [], "gpu_milli: the column gpu gives gpu too"),
    ("name,cpu,count,weight\na,1,1,1\n", [], "--rows"),
    ("host,cpu,rack\na,1,1\n", ["--column", "rak=label"], 'did you mean "rack"'),
    ("host,cpu\na,1\n", ["--unit", "memory=GiB"], "--unit: no CSV has this resource"),
    ("host,cpu\n", [], "no server and no framework"),
])
def test_refusals(table, options, message):
    assert message in refusal(table, *options)


@pytest.mark.parametrize("options", [["--unit", "memory=Gb"], ["--column", "cpu"], ["-"],
                                     ["--column", "a=name", "--column", "a=cpu"]])
def test_mistakes_in_the_command_line(options):
    assert "import --help" in refusal("host,cpu\na,1\n", *options, status=2)
