from allrelay.cli import main

main(prog_name="allrelay")
