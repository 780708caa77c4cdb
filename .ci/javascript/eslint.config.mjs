// A page joins its scripts into one, so each may use what the others declare at their top level.
import { readFileSync, readdirSync } from "node:fs";
import js from "@eslint/js";
import globals from "globals";

const FOLDERS = ["coherent/report/page/assets", "coherent/report/atlas/assets"];
const DECLARATION = /^(?:class|const|let|(?:async )?function\*?) (\w+|\[.*?\]|\{.*?\})/gm;

const declared = FOLDERS.flatMap((folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".js"))
    .flatMap((name) => [...readFileSync(`${folder}/${name}`, "utf8").matchAll(DECLARATION)])
    .flatMap(([, names]) => names.match(/\w+/g))
    .map((name) => [name, "writable"]),
);

export default [
  js.configs.recommended,
  {
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, ...Object.fromEntries(declared) },
    },
    rules: {
      eqeqeq: ["error", "smart"],
      "no-redeclare": ["error", { builtinGlobals: false }],
      "no-unused-vars": ["error", { vars: "local" }],
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
