/** Gives `[name, run, expected]` for each case of these modules. A lambda's result must also be the driver's. */
export function casesOf(modules) {
  const ofLambda = ([name, [fn, input, expected]]) => [
    name,
    async (sc) => [...(await sc.parallelize([input, input], 2).map(fn).collect()), fn(input)],
    [expected, expected, expected],
  ];
  return modules.flatMap(({ lambdas = {}, jobs = {}, installedJobs = {} }) => [
    ...Object.entries(lambdas)
      .filter(([name]) => name !== process.env.SKIP)
      .map(ofLambda),
    ...Object.entries({ ...jobs, ...(process.env.BUNDLED ? {} : installedJobs) }).map(([name, job]) => [name, ...job]),
  ]);
}
