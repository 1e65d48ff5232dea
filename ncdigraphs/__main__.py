from ncdigraphs.cli import main

main(prog_name="ncfst")
