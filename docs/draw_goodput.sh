#!/bin/sh
# Draws the plot of the README: sh docs/draw_goodput.sh docs/goodput.png [FLAGS OF framing simulate]
set -e
case $1 in /*) plot=$1 ;; *) plot=$PWD/${1:?name the file to draw} ;; esac
shift

# The legend shows a profile's path, so work beside the file.
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

framing design --frame-bytes 128 --output resend-only.json
framing simulate --profile auto,noisy,serial,bulk,tiny,resend-only.json \
    --bursts 0.0001,0.0002,0.0005,0.001,0.002,0.005,0.01,0.02,0.035,0.05,0.07,0.1 \
    --bytes 100kB --limit 30s --runs 5 --plot "$plot" "$@"
