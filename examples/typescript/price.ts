// Prices a tranche through types generated from the service's own OpenAPI document. `check` builds and runs it.
import createClient from "openapi-fetch";

import type { paths } from "./tranchery.js";

const api = createClient<paths>({ baseUrl: process.argv[2] ?? "http://127.0.0.1:8000" });

const { data, error } = await api.POST("/v1/tranches/price", {
  body: {
    market: {
      valuation_date: "2025-02-10",
      discount: { type: "flat", rate: 0.03 },
      credits: Array.from({ length: 125 }, (_, i) => ({ name: `NAME${i}`, hazard_rate: 0.002 * 20 ** (i / 124) })),
    },
    model: { type: "gaussian", correlation: 0.3 },
    conventions: "mid_period",
    tranches: [{ attachment: 0.03, detachment: 0.07, maturity: "5Y" }],
  },
});

if (error) throw new Error(error.detail);
if (!("tranches" in data)) throw new Error("Answered with a job, which only `Prefer: respond-async` asks for");
for (const tranche of data.tranches) {
  console.log("error" in tranche ? tranche.error.message : `${tranche.par_spread_bp?.toFixed(2)}bp`);
}
