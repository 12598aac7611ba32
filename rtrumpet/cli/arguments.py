"""Every command's options, kept apart from their code so that `--help` loads nothing heavy."""

import argparse
from collections.abc import Callable
from pathlib import Path

from rtrumpet.cli.parsing import (
    Instead,
    Parser,
    Version,
    number_between,
    number_or_name,
    part_and_preset,
    whole_number,
)
from rtrumpet.estimation import METHODS_BY_NAME
from rtrumpet.partials import ANALYSERS


def _add_room(add: Callable[..., object]) -> None:
    rooms = "none", "studio", "hall", "church"
    add("--room", type=str.lower, choices=rooms, help="where it plays (default: the preset's)")


def _add_instrument(
    parser: argparse.ArgumentParser, default_rate: str, plays_midi: bool = True
) -> None:
    add = parser.add_argument_group("instrument").add_argument
    add("--preset", help="a name from `rtrumpet presets`, or a .toml or .rtpreset file")
    add("--tuning", type=float, metavar="HZ", help="the pitch of A4 (default: the preset's, 440)")
    add("--transpose", type=int, metavar="SEMITONES", help="-2 plays a part written in B-flat")
    add("--mute", help="none, straight, cup, harmon, wah, bucket or solotone")
    _add_room(add)
    if plays_midi:
        add(
            "--voices",
            type=whole_number(1, 16),
            metavar="N",
            help="notes at once, for chords, MPE and a file's parts (default: the preset's, 1)",
        )
        add("--glide", type=float, metavar="MS", help="turn slurs into portamenti of this length")
        add(
            "--phrasing",
            type=float,
            metavar="AMOUNT",
            help="how much notes without breath are shaped, 0 to 2 (default: the preset's, 1)",
        )
    add("--rate", type=int, metavar="HZ", help=f"sample rate (default: {default_rate})")


def _add_controller_map(parser: argparse.ArgumentParser) -> None:
    choices = "a factory map, such as jazz, modwheel or valves, or a TOML file"
    parser.add_argument("--map", help=f"what controllers do: {choices} (default: the preset's)")
    parser.add_argument(
        "--deglitch",
        type=number_between(0, 100),
        metavar="MS",
        help="drop slips between fingerings that are shorter than this, such as 30 (default: off)",
    )


def _add_plugin(parser: argparse.ArgumentParser) -> None:
    action = parser.add_subparsers(dest="action", required=True, metavar="ACTION").add_parser
    action("install", help="build it, and put it where this system's DAWs look")
    action("uninstall", help="take it away again")
    add = action("build", help="write it to a folder").add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder")
    add("--target", metavar="SYSTEM", help="such as macos-arm64 or windows-x86_64 (default: this)")
    add = action("archive", help="write an archive for each system, ready to hand out").add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder")
    add("--target", metavar="SYSTEM", help="only this one, such as macos or linux-arm64")
    action("refresh", help="prepare your own presets for the plug-in, after editing their files")


def _add_web(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=whole_number(0, 65535), default=8742, help="to serve on (default: 8742)"
    )
    action = parser.add_subparsers(dest="action", metavar="ACTION").add_parser
    add = action("build", help="write it to a folder, for any web server").add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder")


def _add_temperament(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("temperament").add_argument
    add("--scala", type=Path, metavar="FILE.scl", help="tune the keys to a Scala scale, from C4")
    add("--kbm", type=Path, metavar="FILE.kbm", help="a Scala keyboard mapping for that scale")
    add("--just", action="store_const", const=1.0, help="a section tunes its chords justly")


def _add_audio_device(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("audio").add_argument
    add("--device", metavar="NAME", help="an output, by its number or a part of its name")
    add(
        "--block",
        type=whole_number(16, 8192),
        metavar="FRAMES",
        help="smaller answers sooner, larger is safer (default: the device's low-latency size)",
    )


def _add_service(parser: argparse.ArgumentParser) -> None:
    add, port = parser.add_argument_group("panel and OSC").add_argument, whole_number(0, 65535)
    add("--no-panel", dest="panel", action="store_false", help="serve no web page")
    add("--no-osc", dest="osc", action="store_false", help="accept no OSC")
    add("--panel-port", type=port, default=8740, metavar="PORT", help="default: 8740")
    add("--osc-port", type=port, default=8741, metavar="PORT", help="default: 8741")
    add(
        "--listen",
        default="127.0.0.1",
        metavar="HOST",
        help="0.0.0.0 opens both to the network, for a tablet (default: this machine only)",
    )
    add(
        "--program-change",
        action=argparse.BooleanOptionalAction,
        help="let MIDI program changes choose presets (default: as last time, at first off)",
    )


def _add_listening(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("listening").add_argument
    add("--channel", type=whole_number(1, 64), help="of the input (default: the loudest)")
    add(
        "--gate",
        type=number_between(-120, 0),
        metavar="DB",
        help="ignore input below this level, in dBFS (default: just above the noise)",
    )
    add("--range", metavar="LOW:HIGH", help="listen only for these notes or hertz (default: E1:C8)")
    add(
        "--octave",
        type=lambda text: text.lower().removeprefix("+"),
        choices=("auto", *map(str, range(-3, 4))),
        help="move the melody by so many octaves (default: auto, which fits it to the instrument)",
    )
    add(
        "--colour",
        "--color",
        type=number_between(0, 100),
        metavar="PERCENT",
        help="how far the tone adapts to the player (default: 100)",
    )
    add(
        "--method",
        choices=tuple(METHODS_BY_NAME),
        help="each adds to the one before (default: closed-loop)",
    )


def _add_analyser(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--analyser",
        "--analyzer",
        choices=ANALYSERS,
        default=default,
        help=f"what measures the partials, as in `rtrumpet analyze` (default: {default})",
    )


def _add_analysis(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    add = command("analyze", "split recordings into partials and a residual").add_argument
    add("inputs", nargs="+", type=Path, metavar="FILE", help="sound files, or partials as SDIF")
    add("-o", "--output", required=True, metavar="DIR", help="for SDIF, CSV, sounds and a picture")
    add("--method", choices=ANALYSERS, default="harmonic", help="default: harmonic")
    add(
        "--partials",
        type=whole_number(1, 500),
        metavar="N",
        help="the most at a time (default: 12 to 60, by the pitch)",
    )
    add("--sources", type=int, choices=(1, 2), help="for harmonic: voices at once (default: 1)")
    add("--tracker", choices=("greedy", "hmm"), help="for chirp (default: greedy)")
    add("--channel", type=whole_number(1, 64), help="of the input (default: the loudest)")
    add(
        "--transpose",
        type=number_between(-48, 48),
        default=0.0,
        metavar="SEMITONES",
        help="also write the partials at another pitch",
    )
    add(
        "--stretch",
        type=number_between(0.1, 10),
        default=1.0,
        metavar="FACTOR",
        help="or at another speed; 2 takes twice as long",
    )


def _add_following(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    follow = command("follow", "play along with a microphone, or with sound files as if live")
    add = follow.add_argument
    add("inputs", nargs="*", type=Path, metavar="FILE", help="sound files (default: a microphone)")
    add("-o", "--output", metavar="OUT", help="for files: a folder, or a .wav or .flac file")
    add("--input", metavar="NAME", help="a microphone, by its number or a part of its name")
    add(
        "--harmony",
        type=number_between(-24, 24),
        metavar="SEMITONES",
        help="add a second trumpet at this interval",
    )
    add("--scale", help="snap to a scale, such as chromatic, Bb-major, g-minor or F-blues")
    for flag, meaning in (
        ("--motion", "how much of your vibrato a note on the scale keeps"),
        ("--drive", "blow harder for the same input"),
    ):
        add(flag, type=number_between(0, 100), metavar="PERCENT", help=f"{meaning} (default: 0)")
    add(
        "--midi-out",
        nargs="?",
        const="",
        metavar="NAME",
        help="also send notes, breath and bend, to this MIDI output or from a virtual port",
    )
    _add_listening(follow)
    _add_controller_map(follow)
    _add_audio_device(follow)
    _add_service(follow)
    _add_instrument(follow, "the device's, or 48000 for files", plays_midi=False)

    resynth = command("resynth", "find the gestures that play a recording, and play them")
    add = resynth.add_argument
    add("inputs", nargs="+", type=Path, metavar="FILE", help="sound files of one voice")
    add("-o", "--output", required=True, metavar="OUT", help="a folder, or a .wav or .flac file")
    add(
        "--gestures",
        action="append",
        default=[],
        choices=("csv", "sdif", "gest", "mid"),
        help="also write the gestures beside the sound; may repeat",
    )
    add("--picture", action="store_true", help="also draw both sounds and the controls, as PNG")
    _add_analyser(resynth, "harmonic")
    _add_listening(resynth)
    _add_instrument(resynth, "48000", plays_midi=False)


def _add_presets(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    presets = command("presets", "list the factory presets and your own, or export one")
    summary = "write one as a file that is tuned and needs no other"
    action = presets.add_subparsers(dest="action", metavar="ACTION").add_parser
    add = action("export", help=summary, description=summary).add_argument
    add("preset", metavar="NAME", help="a name from `rtrumpet presets`, or a TOML file")
    add("-o", "--output", required=True, type=Path, metavar="FILE", help="such as my.rtpreset")
    add = command("audition", "play one phrase through presets, at matched loudness").add_argument
    add("presets", nargs="*", metavar="PRESET", help="names or TOML files (default: all)")
    add("--phrase", type=Path, metavar="FILE", help="MIDI, gestures or a recording to play instead")
    add("-o", "--output", metavar="DIR", help="write a .wav for each, and a page that plays them")
    add("--device", metavar="NAME", help="an output, by its number or a part of its name")
    add("--rate", type=int, metavar="HZ", help="sample rate (default: the device's, or 48000)")
    _add_room(add)


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(prog="rtrumpet", description="A physically modelled trumpet.")
    parser.add_argument("--version", action=Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    play = command("play", "play live from a MIDI controller or the computer keyboard")
    play.add_argument(
        "--port",
        action="append",
        default=[],
        metavar="NAME",
        help="listen only to MIDI inputs whose name has this in it; may repeat (default: all)",
    )
    _add_controller_map(play)
    _add_temperament(play)
    _add_audio_device(play)
    _add_service(play)
    _add_instrument(play, "the device's")

    _add_presets(command)
    _add_following(command)

    render = command("render", "turn MIDI files, scores and gesture files into sound files")
    add = render.add_argument
    add(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="MIDI, MusicXML, or gestures as CSV, SDIF or .gest",
    )
    output = add(
        "-o", "--output", required=True, metavar="OUT", help="a folder, or a .wav or .flac file"
    )
    add("--list", action=Instead, of=output, help="print the parts, and play nothing")
    add(
        "--part",
        action="append",
        default=[],
        help="play this one, by number or name, or all; may repeat",
    )
    add(
        "--instrument",
        action="append",
        default=[],
        type=part_and_preset,
        metavar="PART=PRESET",
        help='play a part on another instrument, such as "Alto Sax=flugelhorn"; may repeat',
    )
    add("--stems", action="store_true", help="also write a file for each part")
    add(
        "--track",
        type=number_or_name(1, 65535),
        help="play only this track: its name, or its number from 1",
    )
    add("--channel", type=whole_number(1, 16), help="play only this channel, 1 to 16")
    add("--gestures", choices=("mid",), help="also write the MIDI as it was played, for a DAW")
    add = render.add_argument_group("edits").add_argument
    add("--swing", action="store_true", help="swing the eighth notes of a score or a MIDI file")
    add("--stretch", type=number_between(0.1, 10), metavar="FACTOR", help="2 takes twice as long")
    add(
        "--vibrato",
        type=number_between(0, 400),
        metavar="PERCENT",
        help="of gestures; 0 removes it",
    )
    add(
        "--pressure",
        type=number_between(10, 400),
        metavar="PERCENT",
        help="of gestures; stays in tune",
    )
    _add_controller_map(render)
    _add_temperament(render)
    _add_instrument(render, "48000")

    demo = command("demo", "play a short tune")
    demo.add_argument("-o", "--output", metavar="OUT", help="write it to a .wav or .flac file")
    _add_audio_device(demo)
    _add_instrument(demo, "the device's, or 48000 for a file")

    learn = command("learn", "make a preset that sounds like a folder of recorded notes")
    add = learn.add_argument
    add("folder", type=Path, metavar="FOLDER", help="long single notes, one or more in a file")
    add("-o", "--output", required=True, type=Path, metavar="NAME.toml", help="with NAME.png")
    add("--force", action="store_true", help="replace them if they exist")
    add("--preset", help="the instrument that was recorded; default: judged by the notes")
    _add_analyser(learn, "chirp")

    add = command("transform", "change the dynamic, pitch or colour of recorded notes").add_argument
    add("input", type=Path, metavar="IN", help="a sound file of long single notes")
    add("-o", "--output", required=True, metavar="OUT", help="a folder, or a .wav or .flac file")
    add("--dynamic", help="the new one: pp, p, mp, mf, f, ff, or 1 to 127")
    add("--from", dest="source_dynamic", metavar="DYNAMIC", help="default: by IN's name or sound")
    add(
        "--transpose",
        type=number_between(-24, 24),
        default=0.0,
        metavar="SEMITONES",
        help="-24 to 24",
    )
    add("--preset", default="default", help="the instrument of IN, best learned from its player")
    add("--toward", metavar="PRESET", help="blend toward this instrument")
    add(
        "--amount",
        type=number_between(0, 100),
        default=100.0,
        metavar="PERCENT",
        help="of that blend",
    )

    _add_analysis(command)
    _add_plugin(command("plugin", "make the plug-in for a DAW, as VST3 and LV2"))
    _add_web(command("web", "make the web page that plays with no install, and serve it here"))
    command("devices", "list audio devices and MIDI inputs")
    add = command("doctor", "check this machine, and say what to change").add_argument
    add("--device", metavar="NAME", help="an output, by its number or a part of its name")
    add("--input", metavar="NAME", help="the input that hears that output, for the round trip")
    return parser
