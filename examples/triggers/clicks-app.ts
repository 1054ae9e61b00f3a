// Users and clicks, deployed. USERS and LOG_BUCKET are the stack's outputs.
//
//     npx cdk deploy --app "npx tsx examples/triggers/clicks-app.ts"
//     fanwise run examples/triggers/save-users.ts input=users.csv users=$USERS --backend aws --stack Clicks
//     aws s3 cp monday.log s3://$LOG_BUCKET/logs/
//     fanwise sql "SELECT log, count(*) FROM clicks GROUP BY ALL" --backend aws --stack Clicks
import { App, Stack } from "aws-cdk-lib";
import { Fanwise } from "fanwise/cdk";
import { addClicks } from "./clicks.ts";

const stack = new Stack(new App(), "Clicks");
addClicks(stack, new Fanwise(stack, "Engine"));
