require('../../support/mock-fs.cjs').spyOnFs()(process.argv.at(-1));
