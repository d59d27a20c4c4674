"""The quirks that make the simulator a fair test of the drivers."""

import socket

import pytest

from labprog.simulator.cell import CellSpec, SimulatedCell
from labprog.simulator.faults import Fault
from labprog.simulator.server import INSTRUMENTS, Simulator


def device_after(name, *commands, soc=0.1):
    device = INSTRUMENTS[name](SimulatedCell(CellSpec(soc=soc, noise_v=0, noise_c_rate=0)), "1")
    for command in commands:
        device.execute(command)
        device.execute("*IDN?")
    return device


@pytest.mark.parametrize("spelling", ["MEAS:VOLT?", ":measure:voltage?", "MEAS:VOLTAGE:DC?"])
def test_a_header_may_be_spelt_in_any_legal_way(spelling):
    assert float(device_after("generic", soc=1).execute(spelling)) == pytest.approx(4.18, abs=1e-3)


def test_a_header_that_is_cut_elsewhere_gets_an_error_and_no_reply():
    device = device_after("generic")
    assert device.execute("MEASU:VOLT?") is None
    assert [device.execute("SYST:ERR?") for _ in range(2)] == ['-113,"Undefined header"', '0,"No error"']


@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("siglent-sdl1000x", ["CURR 1", "VOLT:ON 3", "INP ON"]),
        ("rigol-dl3000", ["CURR 1", "CURR:VON 3", "INP ON"]),
        ("bk-8600", ["SYST:REM", "CURR 1", "VOLT:ON 3", "INP 1"]),
        ("itech-it8500", ["SYST:REM", "CURR 1", "VOLT:ON 3", "INP 1"]),
        ("keysight-el30000", ["CURR 1", "VOLT:INH:VON 3", "INP ON"]),
        ("korad-kel103", [":BATT 1,2A,1A,3V,9AH,999M", ":RCL:BATT 1", ":CURR 1A", ":INP ON"]),
        ("keithley-2400", [":SENS:CURR:PROT 1", ":OUTP OFF"]),
    ],
)
def test_a_careless_set_up_ruins_the_cell(name, commands):
    device = device_after(name, *commands)
    device.advance(3600)
    assert device.cell.voltage_v(0) < 2


def test_a_siglent_sinks_again_when_the_cell_rebounds():
    device, currents_a = device_after("siglent-sdl1000x", "CURR 1", "VOLT:ON 3.3", "VOLT:LATC OFF", "INP ON"), []
    for _ in range(600):
        device.advance(1)
        currents_a.append(device.current_a)
    assert 1 in currents_a[currents_a.index(0) :]


def test_a_siglent_clamps_chains_and_garbles():
    device = device_after("siglent-sdl1000x", "CURR 9", "INP ON", "FUNC CURR")
    assert device.execute("CURR?;INP?") == "5.0000000"
    device.SETTLING_S = 1000
    device.execute("CURR 1;CURR 2")
    assert device.execute("CURR?") == "1.000000"
    assert device.execute("SYST:ERR?") == "-113,Undefined header,CURR 2\n"


def test_a_load_in_local_mode_refuses_to_switch_off():
    device = device_after("bk-8600", "SYST:REM", "INP 1", "SYST:LOC", "INP 0")
    assert (device.execute("INP?"), device.execute("SYST:ERR?")[:4]) == ("1", "-200")


def test_a_2400_gives_its_set_point_for_a_voltage_that_it_does_not_measure():
    device = device_after("keithley-2400", ":SOUR:VOLT 3", ":SENS:CURR:PROT 0.5")
    assert device.execute(":READ?") is None
    device.execute(":OUTP ON")
    assert device.execute(":READ?").startswith("+3.000000E+00,-5.000000E-01,+9.910000E+37")


@pytest.mark.parametrize(("after_remote", "state"), [("OFF", "OFF"), ("AUTO", "ON")])
def test_the_watchdog_leaves_remote_after_a_silence(after_remote, state):
    device = device_after(
        "ea-psb", "SYST:LOCK ON", f"POW:STAG:AFT:REM {after_remote}", "SYST:COMM:MON:ACT ON", "OUTP ON"
    )
    device.fall_silent(4)
    assert device.execute("SYST:LOCK:OWN?") == "REMOTE"
    device.fall_silent(5)
    assert device.execute("SYST:LOCK:OWN?;OUTP?") == f"NONE;{state}"


def connect(simulator):
    with socket.create_connection(("127.0.0.1", simulator.port), 30) as client:
        return client.makefile("rwb", buffering=0)


def ask(line, command):
    line.write(command + b"\n")
    return line.readline()


def test_a_late_reply_answers_the_next_query():
    with Simulator("generic") as simulator, connect(simulator) as line:
        simulator.faults.append(Fault("late"))
        line.write(b"MEAS:VOLT?\n")
        assert float(ask(line, b"MEAS:CURR?")) > 4


def test_a_siglent_drops_a_second_client():
    with Simulator() as simulator, connect(simulator) as first:
        assert ask(first, b"*OPC?") == b"1\n"
        with connect(simulator) as second:
            assert second.readline() == b""
        assert ask(first, b"*OPC?") == b"1\n"


def test_time_runs_free_until_a_client_steps_it():
    with Simulator(speed=1000) as simulator, connect(simulator) as line:
        first_s = float(ask(line, b"SIM:STEP? 0"))
        assert first_s > 0
        assert float(ask(line, b"SIM:STEP? 2.5")) == pytest.approx(first_s + 2.5, abs=2e-6)
