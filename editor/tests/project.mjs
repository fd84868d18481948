import { join } from "node:path";

export const project = join(import.meta.dirname, "../..");
export const programs = join(process.env.CARGO_TARGET_DIR ?? join(project, "target"), "debug");
