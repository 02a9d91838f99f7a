// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// `ondac_tui/policy/limits.py` holds the same figures.
uint256 constant MAX_RULE_BYTES = 16 * 1024;
uint256 constant MAX_STRING_BYTES = 1024;
uint256 constant MAX_ENUMERATED = 256;
uint256 constant MAX_CALL_ARGUMENTS = 16;
uint256 constant VIEW_CALL_GAS = 500_000;
uint256 constant MAX_PROGRAM_BYTES = 24_575;
uint256 constant MAX_BINDINGS_PER_TARGET = 256;
uint256 constant MAX_ADMINISTRATORS = 32;
uint256 constant MAX_DELAY = 365 days;

// A rule nests 64 deep; the compiler may add a block for a Kleene operator and one for a remembered read.
uint256 constant MAX_BLOCK_DEPTH = 66;
uint256 constant MAX_FRAME_WORDS = 2048;
